"""The step that writes numbers as words. `english.py` also reads what surrounds them."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, partial

from fastngram.base.errors import warn
from fastngram.normalisation import english
from fastngram.normalisation._characters import have_any
from fastngram.normalisation.spellout import Speller, speller_of
from fastngram.normalisation.steps import ABOVE_ASCII, Step, with_rows_changed
from fastngram.strings.spans import Spans

_NUMBER_BYTES = b"0123456789$%&+=@" + ABOVE_ASCII
_DECIMAL_POINT_LANGUAGES = "am ar fa fil ga he hi ja km ko lo ms mt my ne sw ta th yue zh"  # others: a comma
_UNSPACED_LANGUAGES = ("ja", "km", "lo", "my", "th", "yue", "zh")
_GROUPING_SPACES = "\u00a0\u2009\u202f"
_SPACED_NUMBER = re.compile(rf"\d(?<![\w.,:]\d)\d{{0,2}}(?:[{_GROUPING_SPACES}]\d{{3}}\b)++")
_NUMBER = re.compile(r"\d++(?:[.,:]\d++)*+")
_LEFT_OVER = re.compile(r"[\d%$\u00a3\u00a5\u00b0\u20ac]")


@dataclass(frozen=True)
class SpellNumbers(Step):
    """Writes numbers as they are spoken, and in English also ordinals, years, times, money and signs."""

    language: str  # such as "pt_PT"

    works_word_by_word = False  # as `$5 million` shows

    def apply(self, texts: Spans) -> Spans:
        may_have_numbers = have_any(*texts.arrays, _NUMBER_BYTES)
        return with_rows_changed(texts, may_have_numbers, lambda rows: rows.rewritten(self._rewrite))

    def _rewrite(self, lines: str) -> str:
        if any(space in lines for space in _GROUPING_SPACES):
            lines = _SPACED_NUMBER.sub(lambda number: "".join(number[0].split()), lines)
        language, _, _ = self.language.partition("_")
        if language == "en":
            return english.spoken(lines)
        lines = _NUMBER.sub(partial(_spoken, self.language), lines)
        if _LEFT_OVER.search(lines):
            warn(
                f"in the language {self.language}, only plain numbers are written as words, if any; "
                "signs, times and digits inside words were left, so rewrite those yourself if they matter"
            )
        return lines


def _spoken(language: str, number: re.Match[str]) -> str:
    """Return a number in words, or as it is if it is part of a word or its reading is in doubt."""
    text = number.string
    base_language, _, _ = language.partition("_")
    is_in_word = _is_of_word(text[number.start() - 1]) or text[number.end()].isalnum()  # each line has an end
    speller = speller_of(language)
    parts = _plain_number(base_language).fullmatch(number[0])
    if speller is None or parts is None or (is_in_word and base_language not in _UNSPACED_LANGUAGES):
        return number[0]
    gap = "" if base_language in _UNSPACED_LANGUAGES else " "
    return _in_words(speller, re.sub(r"\D", "", parts["whole"]), parts["fraction"], gap) or number[0]


def _is_of_word(character: str) -> bool:
    return character.isalnum() or unicodedata.category(character) in ("Mn", "Mc")


@cache
def _plain_number(language: str) -> re.Pattern[str]:
    """Return the pattern of a whole number or a decimal, with the language's separators."""
    point, grouping = (r"\.", ",") if language in _DECIMAL_POINT_LANGUAGES.split() else (",", ".")
    whole = rf"\d+|\d{{1,3}}(?:[{grouping}]\d{{3}})+"
    return re.compile(rf"(?P<whole>{whole})(?:{point}(?P<fraction>\d+))?")


def _in_words(speller: Speller, whole: str, fraction: str | None, gap: str) -> str | None:
    words = speller.number(whole, gap)
    if fraction is None or words is None:
        return words
    point = speller.decimal_point
    return point and gap.join((words, point, speller.digits(fraction, gap)))
