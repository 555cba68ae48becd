"""The step that changes case and removes punctuation, in one pass of a kernel."""

from __future__ import annotations

import enum
import re
import unicodedata
from dataclasses import dataclass
from functools import cache

from fastngram.normalisation._characters import CharacterMap
from fastngram.normalisation.steps import Step, with_rows_changed
from fastngram.strings.spans import Spans

_WHITE_SPACE = " \t\n\r\v\f"  # as the tokeniser sees it
_APOSTROPHES = "'`\u00b4\u2018\u2019\uff07"
# Other marks that belong inside a word: Catalan's middle dot, Hebrew's geresh and gershayim, and the joiners.
_INNER_MARKS = "\u00b7\u05f3\u05f4\u200c\u200d"
_NUMBER_SEPARATORS = ".,:"
_WORD_START = "\u2581"  # a symbol to Unicode, but part of a piece to SentencePiece
_ZERO_WIDTH_SPACE = "\u200b"
_VARIATION_SELECTORS = range(0xFE00, 0xFE10)
_TURKIC_LANGUAGES = ("tr", "az")
_TURKIC_CASES = {"lower": {"I": "\u0131", "\u0130": "i"}, "upper": {"i": "\u0130"}}
_SIGMA = "\u03a3"
_WORD_WITH_SIGMA = re.compile(rf"(?<![^\s<>])[^\s<>{_SIGMA}]*+{_SIGMA}[^\s<>]*")


class _Kind(enum.IntEnum):
    """What a character is to the kernel, which explains each kind."""

    SPACE = 1
    LETTER = 2
    DIGIT = 3
    APOSTROPHE = 4
    SEPARATOR = 5
    INVISIBLE = 6
    BRACKET = 7


@dataclass(frozen=True)
class ChangeCharacters(Step):
    """Converts a text to one case, turns its punctuation and symbols into spaces, or both.

    Combining marks, an apostrophe inside a word and a separator inside a number are no punctuation.
    """

    case: str | None  # one of CASES
    removes_punctuation: bool = False
    keeps_special_words: bool = False  # whether `<s>`, `</s>` and the unknown word stay as they are
    language: str = "en"

    works_word_by_word = True

    def apply(self, texts: Spans) -> Spans:
        changed = Spans.from_line_ends(*_map_of(self).rewrite(*texts.arrays))
        if self.case != "lower" or not changed.buffer_holds(_SIGMA.encode()):
            return changed
        has_sigma = changed.cut(_SIGMA.encode()).found
        return with_rows_changed(changed, has_sigma, lambda rows: rows.rewritten(_with_lower_sigmas))

    def describe(self, character: str) -> tuple[_Kind, str]:
        """Return a character's kind, and what is written for it if it stays."""
        if character == "<" and self.keeps_special_words:
            return _Kind.BRACKET, " " if self.removes_punctuation else character
        kind = _Kind.SPACE if character in _WHITE_SPACE else _Kind.LETTER
        if self.removes_punctuation:
            kind = _kind_among_punctuation(character)
        if kind is _Kind.SPACE:
            return kind, " "
        if kind is _Kind.APOSTROPHE and character in _APOSTROPHES:
            return kind, "'"
        return kind, self._in_case(character)

    def _in_case(self, character: str) -> str:
        if self.case is None or character == _SIGMA:  # whose lower case depends on its place in the word
            return character
        if self.language in _TURKIC_LANGUAGES and character in _TURKIC_CASES[self.case]:
            return _TURKIC_CASES[self.case][character]
        return character.lower() if self.case == "lower" else character.upper()


@cache
def _map_of(step: ChangeCharacters) -> CharacterMap:
    return CharacterMap(step.describe)


def _kind_among_punctuation(character: str) -> _Kind:
    category = unicodedata.category(character)
    if character in _APOSTROPHES or character in _INNER_MARKS:
        return _Kind.APOSTROPHE
    if character in _NUMBER_SEPARATORS:
        return _Kind.SEPARATOR
    if category == "Nd":
        return _Kind.DIGIT
    if category == "Cc" or character == _ZERO_WIDTH_SPACE:
        return _Kind.SPACE
    if category in ("Cf", "Me") or ord(character) in _VARIATION_SELECTORS:  # such as the soft hyphen
        return _Kind.INVISIBLE
    return _Kind.SPACE if category[0] in "PSZ" and character != _WORD_START else _Kind.LETTER


def _with_lower_sigmas(lines: str) -> str:
    return _WORD_WITH_SIGMA.sub(lambda word: word[0].lower(), lines)
