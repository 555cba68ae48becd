"""The steps that remove punctuation, and that replace unusual spaces."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from fastngram.normalisation.steps import LineStep

UNUSUAL_SPACE = re.compile(r"[^\S\n ]")  # such as U+3000, which the tokeniser would keep inside a word
_CURLY_APOSTROPHE = "\u2019"
_APOSTROPHES_AND_HYPHENS = f"'{_CURLY_APOSTROPHE}-\u2010\u2011"
# These marks separate two words even without a space. Quotes, brackets and the like do not.
_SEPARATORS = r"\-\u2010-\u2015.,:;!?/\u2026\u3001\u3002\uff01\uff0c\uff1a\uff1b\uff1f\u060c\u0964"


@dataclass(frozen=True)
class RemovePunctuation(LineStep):
    """Removes punctuation, except where it belongs to a word (`it's`, `well-known`) or a number (`3.5`).

    A curly apostrophe that is kept becomes a straight apostrophe.
    """

    works_word_by_word = True

    def rewrite(self, lines: str) -> str:
        # `re` has no class for Unicode's punctuation, so the pattern lists the marks that occur in the text.
        marks = re.escape("".join(filter(_is_punctuation, set(lines))))
        if not marks:
            return lines
        letter = rf"[^\s{marks}]"
        pattern = rf"""
            (?=[{marks}]) (?:
                (?<=\d) , (?=\d{{3}}\b)                    # 1,000 becomes 1000
              | (?P<kept> (?<=\d) [.,:/] (?=\d)            # 3.5 stays, and so does well-known
                        | (?<={letter}) [{re.escape(_APOSTROPHES_AND_HYPHENS)}] (?={letter}) )
              | (?<=\b\w) \. (?!\.)                        # U.S.A. becomes USA
              | (?P<separator> [{_SEPARATORS}] )           # becomes a space
              | .                                          # any other mark is removed
            )
        """
        return re.sub(pattern, _replacement, lines, flags=re.VERBOSE).replace(_CURLY_APOSTROPHE, "'")


def _is_punctuation(character: str) -> bool:
    return unicodedata.category(character).startswith("P")


def _replacement(mark: re.Match[str]) -> str:
    if mark["separator"]:
        return " "
    return mark["kept"] or ""


@dataclass(frozen=True)
class ReplaceUnusualSpaces(LineStep):
    """Replaces Unicode's other white space, such as the no-break space, with ordinary spaces."""

    works_word_by_word = True

    def rewrite(self, lines: str) -> str:
        return UNUSUAL_SPACE.sub(" ", lines)
