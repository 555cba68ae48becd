"""A normaliser: the steps that a user has named, in their fixed order, for one language."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from fastngram import pickles
from fastngram.base.arrays import I64, kept_offsets
from fastngram.base.errors import OptionError, one_of
from fastngram.base.options import Options, Section, option
from fastngram.normalisation import CASES
from fastngram.strings.spans import Spans

if TYPE_CHECKING:
    from fastngram.normalisation.steps import Step

STEPS = ("markup", "sentences", "numbers", "punctuation", *CASES)
CCNET = "ccnet"
NO_STEPS = "none"
_SPOKEN = "spoken"
_DEFAULT_LANGUAGE = "en"
_MOST_ROUNDS = 8


class SplitTexts(NamedTuple):
    """The sentences of some texts. Text i has the lines from offsets[i] up to offsets[i + 1]."""

    lines: Spans
    offsets: I64


@dataclass(frozen=True)
class Normaliser:
    """Some steps. It holds only their names, so it can be compared, stored and sent to other processes."""

    steps: str  # as checked_steps() returns them
    language: str = _DEFAULT_LANGUAGE

    def __str__(self) -> str:
        return self.steps if self.language == _DEFAULT_LANGUAGE else f"{self.steps} in {self.language}"

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("Normaliser", self.steps, self.language)

    def has(self, step: str) -> bool:
        return step in _expanded(self.steps.split(","))

    @property
    def case(self) -> str | None:
        return next(filter(self.has, CASES), None)

    @property
    def reads_documents(self) -> bool:
        """Say whether it needs a text's line breaks, and may make any number of sentences of one line."""
        return self.has("markup") or self.has("sentences")

    def apply(self, texts: Spans) -> Spans:
        """Return each text as one line, as for a hypothesis or a reference, which is never split."""
        for _ in range(self._rounds):
            before = texts
            texts = _after(self._document_steps(splits=False) + self._line_steps(), texts)
            if self._is_settled(before, texts):
                break
        return texts

    def split(self, texts: Spans) -> SplitTexts:
        """Return the sentences of each text, without blank lines."""
        offsets = None
        for _ in range(self._rounds):
            before = texts
            lines, line_offsets = _after(self._document_steps(splits=True), texts).lines()
            lines = _after(self._line_steps(), lines)
            is_filled = lines.lengths > 0
            line_offsets = kept_offsets(line_offsets, is_filled)
            offsets = line_offsets if offsets is None else line_offsets[offsets]
            texts = lines[is_filled]
            if self._is_settled(before, texts):
                break
        assert offsets is not None
        return SplitTexts(texts, offsets)

    @property
    def _rounds(self) -> int:
        """Return the most passes. Marks that stay may be read as more markup, or end another sentence."""
        return _MOST_ROUNDS if self.reads_documents and not self.has("punctuation") else 1

    def _is_settled(self, before: Spans, after: Spans) -> bool:
        return self._rounds == 1 or before.to_lines() == after.to_lines()

    # Each step's module is imported on first use, so that commands start sooner.

    def _document_steps(self, splits: bool) -> list[Step]:
        steps: list[Step] = []
        if self.has(CCNET):
            from fastngram.normalisation.ccnet import CCNet

            steps.append(CCNet())
        if self.has("markup"):
            from fastngram.normalisation.markup import RemoveMarkup

            steps.append(RemoveMarkup())
        if self.has("sentences") and splits:
            from fastngram.normalisation.sentences import SplitSentences

            steps.append(SplitSentences(self._base_language))
        return steps

    def _line_steps(self) -> list[Step]:
        """Return the other steps. The last also leaves one space between words."""
        from fastngram.normalisation.characters import ChangeCharacters

        steps: list[Step] = []
        if self.has("numbers"):
            from fastngram.normalisation.numbers import SpellNumbers

            steps.append(SpellNumbers(self.language))
        characters = ChangeCharacters(
            self.case, self.has("punctuation"), keeps_special_words=True, language=self._base_language
        )
        return [*steps, characters]

    @property
    def _base_language(self) -> str:
        return self.language.partition("_")[0]


def _after(steps: Iterable[Step], texts: Spans) -> Spans:
    for step in steps:
        texts = step.apply(texts)
    return texts


def _expanded(names: list[str]) -> list[str]:
    """Return the single steps that some names stand for, in their order."""
    if _SPOKEN in names:
        names = [*names, *STEPS[: -len(CASES)], "upper" if "upper" in names else "lower"]
    return [step for step in (CCNET, *STEPS) if step in names]


def checked_steps(name: str, given: object) -> str:
    """Return a user's steps in one standard spelling, so that equal steps have equal names."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        given = ",".join(map(str, given))
    names = re.findall(r"[^,\s]+", given) if isinstance(given, str) else [repr(given)]
    for step in names:
        one_of("normalization", step, (_SPOKEN, *STEPS, CCNET, NO_STEPS))
    for alone in (CCNET, NO_STEPS):
        if alone in names and len(set(names)) > 1:
            raise OptionError(f"the normalization {alone} goes with no other step")
    if set(CASES) <= set(names):
        raise OptionError("give the step lower or upper, but not both")
    steps = _expanded(names)
    for short in ([_SPOKEN], [_SPOKEN, "upper"]):
        if steps == _expanded(short):
            steps = short
    return ",".join(steps) or NO_STEPS


def checked_language(name: str, given: object) -> str:
    """Return a language's code as CLDR spells it, such as `pt_PT` for `pt-pt`."""
    code = (
        re.fullmatch(r"([A-Za-z]{2,3})(?:[-_]([A-Za-z]{2}|[A-Za-z]{4}))?", given)
        if isinstance(given, str)
        else None
    )
    if code is None:
        raise OptionError(f"{name} must be a code such as en, de or pt-PT, not {given!r}")
    language, variant = code[1].lower(), code[2]
    if variant is None:
        return language
    return f"{language}_{variant.upper() if len(variant) == 2 else variant.title()}"


@dataclass(frozen=True, kw_only=True)
class NormalisationOptions(Options):
    """How text is normalised. None leaves a choice to the model."""

    normalize: str | None = option(
        None,
        "Normalise the text: `spoken`, or any of markup, sentences, numbers, punctuation, lower and upper; "
        "or `ccnet`, or `none`. A binary model keeps its steps.",
        check=checked_steps,
        metavar="STEP,STEP",
        default_in_words="the model's, or none",
        section=Section.INPUT,
    )
    language: str | None = option(
        None,
        "The language, for normalising numbers, sentence ends and case.",
        check=checked_language,
        metavar="CODE",
        default_in_words="the model's, or en",
        section=Section.INPUT,
    )


def chosen_normaliser(options: NormalisationOptions, of_model: Normaliser | None = None) -> Normaliser | None:
    """Return the normaliser that the user has asked for, or else the model's."""
    if options.normalize is None and options.language is None:
        return of_model
    default = of_model or Normaliser(NO_STEPS)
    chosen = Normaliser(options.normalize or default.steps, options.language or default.language)
    return None if chosen.steps == NO_STEPS else chosen
