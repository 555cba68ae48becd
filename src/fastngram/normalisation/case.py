"""The steps that change the case of a text."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from fastngram.normalisation.steps import LineStep

_CONVERTERS = {"lower": str.lower, "upper": str.upper}
_SPECIAL_WORD = re.compile(r"(</?s>|<unk>|<UNK>)")


@dataclass(frozen=True)
class ChangeCase(LineStep):
    """Converts a text to the case of a model's vocabulary."""

    case: str  # one of CASES
    keeps_special_words: bool = False  # whether `<s>`, `</s>` and the unknown word stay as they are

    works_word_by_word = True

    def rewrite(self, lines: str) -> str:
        convert = _CONVERTERS[self.case]
        if not self.keeps_special_words:
            return convert(lines)
        parts = _SPECIAL_WORD.split(lines)  # the special words are at the odd indices
        parts[::2] = map(convert, parts[::2])
        return "".join(parts)


@dataclass(frozen=True)
class FoldCase(LineStep):
    """Applies Unicode's case folding and then NFC, so that texts can be compared without regard to case."""

    works_word_by_word = True

    def rewrite(self, lines: str) -> str:
        return unicodedata.normalize("NFC", lines.casefold())
