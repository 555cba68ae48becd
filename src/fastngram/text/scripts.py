"""The scripts that are written without spaces between words."""

from __future__ import annotations

import re

_THAI_AND_LAO = "\u0e00-\u0eff"
_TIBETAN_AND_MYANMAR = "\u0f00-\u109f"
_KHMER = "\u1780-\u17ff"
_KANA = "\u3005-\u3007\u3040-\u30ff\uff66-\uff9f"
_HAN = "\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U000323af"

UNSPACED = re.compile(f"[{_THAI_AND_LAO}{_TIBETAN_AND_MYANMAR}{_KHMER}{_KANA}{_HAN}]")


def is_unspaced(text: str) -> bool:
    """Say whether most characters of a text are of such scripts."""
    return 2 * len(UNSPACED.findall(text)) > len(text)
