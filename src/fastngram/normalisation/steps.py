"""The two kinds of normalisation step, and how to apply a sequence of steps.

A step turns each text into exactly one text, so its results stay paired with their ids and records. Steps
hold only their settings, so they can be shared by threads and sent to other processes.
"""

from __future__ import annotations

import abc
import importlib
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, ClassVar

import numpy as np

from fastngram.base.arrays import Bools
from fastngram.base.errors import FastNgramError
from fastngram.strings.spans import Spans

ABOVE_ASCII = bytes(range(0x80, 0x100))


class Step(abc.ABC):
    """One change to an array of texts. It sees their line breaks, and may remove them or add more.

    Attributes:
        works_word_by_word: Whether normalising each word alone gives the same words as normalising the whole
            text. On the links of a lattice, any other step gives only an approximation. A word may become
            several words, or none.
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


def with_rows_changed(texts: Spans, is_chosen: Bools, change: Callable[[Spans], Spans]) -> Spans:
    """Return the texts, with what `change` makes of the chosen texts in their place."""
    if not is_chosen.any():
        return texts
    rows = np.arange(len(texts))
    rows[is_chosen] = len(texts) + np.arange(np.count_nonzero(is_chosen))
    return Spans.concatenate([texts, change(texts[is_chosen])])[rows]


def with_texts_changed(texts: Spans, is_chosen: Bools, change: Callable[[str], str]) -> Spans:
    """Return the texts, of which the chosen ones have gone through a library, one at a time."""
    return with_rows_changed(
        texts, is_chosen, lambda rows: Spans.from_strings(list(map(change, rows.to_list())))
    )


@cache
def library(module: str, step: str) -> Any:
    """Return a module of the extra `normalize`, or raise an error that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise FastNgramError(
            f"the normalization step {step} needs {module.partition('.')[0]}; "
            "install it with `pip install 'fastngram[normalize]'`"
        ) from None
