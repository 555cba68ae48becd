"""The step that makes case not matter in a comparison. `characters.py` converts a text to one case."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass

from fastngram.normalisation.steps import LineStep


@dataclass(frozen=True)
class FoldCase(LineStep):
    """Applies Unicode's case folding and then NFC, so that texts can be compared without regard to case."""

    works_word_by_word = True

    def rewrite(self, lines: str) -> str:
        return unicodedata.normalize("NFC", lines.casefold())
