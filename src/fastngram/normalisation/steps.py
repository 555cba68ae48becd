"""The two kinds of normalisation step, and how to apply a sequence of steps.

A step turns each text into exactly one text, so its results stay paired with their ids and records. Steps
hold only their settings, so they can be shared by threads and sent to other processes.
"""

from __future__ import annotations

import abc
from collections.abc import Iterable, Sequence
from typing import ClassVar

from fastngram.strings.spans import Spans


class Step(abc.ABC):
    """One change to an array of texts. It sees their line breaks, and may remove them or add more.

    Attributes:
        works_word_by_word: Whether normalising each word alone gives the same words as normalising the whole
            text. Only such a step can be applied to the links of a lattice. A word may become several words,
            or none.
    """

    works_word_by_word: ClassVar[bool]

    @abc.abstractmethod
    def apply(self, texts: Spans) -> Spans:
        """Return the normalised texts, as many as were given."""


class LineStep(Step):
    """A step that treats each text as one line, in which a line break is just a space.

    All the texts go to `rewrite` as one string, so that no Python object is made for a single text.
    """

    @abc.abstractmethod
    def rewrite(self, lines: str) -> str:
        """Return the normalised lines. Each ends in a newline, and no newline may be added or removed."""

    def apply(self, texts: Spans) -> Spans:
        return texts.rewritten(self.rewrite)


def apply_steps(steps: Iterable[Step], texts: Spans) -> Spans:
    """Return the texts after each of the steps in turn. Consecutive line steps decode the texts only once."""
    line_steps: list[LineStep] = []  # not applied yet
    for step in steps:
        if isinstance(step, LineStep):
            line_steps.append(step)
        else:
            texts = step.apply(_apply_line_steps(line_steps, texts))
            line_steps = []
    return _apply_line_steps(line_steps, texts)


def _apply_line_steps(steps: Sequence[LineStep], texts: Spans) -> Spans:
    def rewrite(lines: str) -> str:
        for step in steps:
            lines = step.rewrite(lines)
        return lines

    return texts.rewritten(rewrite) if steps else texts
