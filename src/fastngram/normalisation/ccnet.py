"""The normalisation that the language models of CCNet (Wenzek and others, 2020) were trained with."""

import unicodedata
from dataclasses import dataclass

from fastngram.normalisation.steps import Step
from fastngram.strings.spans import Spans

# The full-width digit one is in CCNet's list too, but has become a zero by the time that list applies.
_MARKS_BY_REPLACEMENT = {
    ",": "\uff0c\u3001",
    ".": "\u3002",
    ". ": "\uff0e",
    "...": "\u2026",
    '"': "\u201c\u201d\u201e\u00ab\u00bb\u300c\u300d\u300a\u300b",
    "'": "\u00b4\u2019",
    ":": "\u2236\uff1a",
    ";": "\uff1b",
    "?": "\uff1f",
    "!": "\uff01",
    "(": "\uff08",
    ")": "\uff09",
    "<": "\u3008",
    ">": "\u3009",
    "[": "\u3010",
    "]": "\u3011",
    "-": "\u2013\u2501\u25ba",
    " - ": "\u2014",
    "~": "\uff5e",
    "%": "\uff05",
}
_BY_CATEGORY = {"Mn": None, "Cc": None, "Nd": "0"}  # accents, control characters, digits


class _Replacements(dict[int, str | None]):
    """A table for str.translate, which classifies and caches each character on first use."""

    def __missing__(self, code: int) -> str | None:
        character = chr(code)
        self[code] = _BY_CATEGORY.get(unicodedata.category(character), character)
        return self[code]


_REPLACEMENTS = _Replacements(
    {ord(mark): replacement for replacement, marks in _MARKS_BY_REPLACEMENT.items() for mark in marks}
)


@dataclass(frozen=True)
class CCNet(Step):
    """Lower-cases a document, removes accents, writes 0 for each digit, and makes punctuation plain ASCII.

    Line breaks are removed with the other control characters, and leave no space. So a document becomes one
    sentence, and the words on either side of a line break or a tab are joined.
    """

    works_word_by_word = False

    def apply(self, texts: Spans) -> Spans:
        return Spans.from_strings(list(map(_normalised, texts.to_list())))


def _normalised(document: str) -> str:
    return unicodedata.normalize("NFD", document.strip().lower()).translate(_REPLACEMENTS)
