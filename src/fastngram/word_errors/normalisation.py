"""Which differences a word error rate ignores: case, punctuation, word boundaries and other spellings."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from fastngram.base.errors import OptionError
from fastngram.base.flags import flag
from fastngram.normalisation.case import FoldCase
from fastngram.normalisation.normaliser import Normaliser, chosen_normaliser
from fastngram.normalisation.punctuation import RemovePunctuation, ReplaceUnusualSpaces
from fastngram.normalisation.steps import LineStep, Step, apply_steps
from fastngram.strings.spans import Spans
from fastngram.word_errors.alternatives import has_alternatives, with_marked_groups
from fastngram.word_errors.options import ErrorOptions
from fastngram.word_errors.spelling_filter import Rules

_SENTENCE_MARKERS = re.compile(r"^[ \t]*<s>(?!\S)|(?<!\S)</s>[ \t]*$", re.MULTILINE)


class _RemoveSentenceMarkers(LineStep):
    """Removes an enclosing `<s>` and `</s>`, which the later steps would turn into ordinary tokens."""

    works_word_by_word = False

    def rewrite(self, lines: str) -> str:
        return _SENTENCE_MARKERS.sub("", lines)


@dataclass(frozen=True)
class Normalisation:
    """What is done to references and hypotheses before they are aligned."""

    filter: Rules = field(default_factory=dict)
    ignore_case: bool = False
    ignore_punctuation: bool = False
    cer: bool = False
    normaliser: Normaliser | None = None

    @staticmethod
    def of(options: ErrorOptions, rules: Rules) -> Normalisation:
        """Return what some options ask for, given the rules of their filter."""
        normaliser = chosen_normaliser(options)
        return Normalisation(rules, options.ignore_case, options.ignore_punctuation, options.cer, normaliser)

    def __post_init__(self) -> None:
        if self.cer and self.filter:
            raise OptionError(
                f"a filter gives the spellings of words, so it cannot go with {flag('--cer', True)}"
            )

    @property
    def unit(self) -> str:
        """Return what is counted, as `WordErrors.unit` names it."""
        return "char" if self.cer else "word"

    @property
    def changes_text(self) -> bool:
        return self.ignore_case or self.ignore_punctuation or self.cer or self.normaliser is not None

    def _steps(self) -> list[Step]:
        steps: list[Step] = [_RemoveSentenceMarkers()]
        if self.ignore_punctuation:
            steps.append(RemovePunctuation())
        if self.cer or self.ignore_punctuation:
            steps.append(ReplaceUnusualSpaces())
        if self.ignore_case:
            steps.append(FoldCase())
        return steps

    def _normalised(self, texts: Spans) -> Spans:
        if not self.changes_text:
            return texts
        if self.normaliser is not None:
            texts = self.normaliser.apply(texts)
        if self.ignore_case or self.ignore_punctuation or self.cer:
            texts = apply_steps(self._steps(), texts)
        return texts.characters() if self.cer else texts

    def tokens(self, texts: Spans) -> Spans:
        """Return the texts as they are aligned: normalised, and with their groups of alternatives marked."""
        if has_alternatives(texts):
            texts = texts.rewritten(with_marked_groups)
        return self._normalised(texts)

    def rules(self) -> Rules:
        """Return the filter, normalised as the texts are. Words that become equal share one rule."""
        if not self.changes_text:
            return self.filter
        rules: dict[str, list[str]] = {}
        for word, spellings in self.filter.items():
            rule = Spans.from_strings([word, *spellings])
            new_word, *new_spellings = self._normalised(rule).to_list()
            if new_word:  # nothing is left of a word that was all punctuation
                rules.setdefault(new_word, []).extend(new_spellings)
        return rules
