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
_GROUP_MARKS = "\u00a0\u2009\u202f'\u2019"
_NUMBER = re.compile(r"(?P<minus>(?<![^\s(])[-\u2212])?(?P<digits>\d++(?:[.,:]\d++)*+)")
_YEAR_SIGN = "\u5e74"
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
        language, _, _ = self.language.partition("_")
        lines = _spaced_number(language).sub(lambda number: re.sub(r"\D", "", number[0]), lines)
        if language == "en":
            return english.spoken(lines)
        speller = speller_of(self.language)
        if speller is not None:
            lines = _NUMBER.sub(partial(_spoken, speller, language), lines)
        has_left_overs = _LEFT_OVER.search(lines) is not None
        if has_left_overs and speller is None:
            warn(f"the language {self.language} has no rules for numbers, so all were left; check its code")
        elif has_left_overs:
            warn(
                f"in the language {self.language}, only plain numbers are written as words; "
                "signs, times and digits inside words were left, so rewrite those yourself if they matter"
            )
        return lines


def _spoken(speller: Speller, language: str, number: re.Match[str]) -> str:
    """Return a number in words, or as it is if it is part of a word or its reading is in doubt."""
    before = number.string[number.start() - 1]  # at the very start, that is the last line's end
    after = number.string[number.end()]
    is_spaced = language not in _UNSPACED_LANGUAGES
    parts = _plain_number(language).fullmatch(number["digits"])
    if parts is None or (is_spaced and (_is_of_word(before) or after.isalnum())):
        return number[0]
    gap = " " if is_spaced else ""
    if language in ("zh", "yue") and after == _YEAR_SIGN and len(number[0]) == 4 and number[0].isdecimal():
        return speller.digits(number[0], gap)
    words = _in_words(speller, re.sub(r"\D", "", parts["whole"]), parts["fraction"], gap)
    if words is None:
        return number[0]
    return f"{speller.minus}{gap}{words}" if number["minus"] else words


@cache
def _spaced_number(language: str) -> re.Pattern[str]:
    """Return the pattern of a number whose digits are grouped by spaces, or as in Switzerland.

    Where commas do that as a rule, `5 100` may well be two numbers, but `5 000` is one.
    """
    has_commas = language == "en" or language in _DECIMAL_POINT_LANGUAGES.split()
    first_mark = f"(?:[{_GROUP_MARKS}]| (?=0))" if has_commas else f"[ {_GROUP_MARKS}]"
    return re.compile(rf"\d(?<![\w.,:]\d)\d{{0,2}}{first_mark}\d{{3}}\b(?:[ {_GROUP_MARKS}]\d{{3}}\b)*+")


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
