"""Signs that a text is not plain sentences with spaces between their words.

They only ever lead to warnings. The signs of utterance ids are in `records/utterance_ids.py`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

from fastngram.files.evidence import share_matching

_UNSPACED_ALPHABETS = re.compile("[\u0e00-\u109f\u1780-\u17ff]")  # Thai, Lao, Tibetan, Myanmar and Khmer
_KANA_AND_HAN = re.compile("[\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff]")
# The highest mean length of a word, in characters, in a text that has been segmented into words.
_LONGEST_MEAN_WORD = {_UNSPACED_ALPHABETS: 12, _KANA_AND_HAN: 4}


def lacks_spaces(texts: Iterable[str]) -> bool:
    """Say whether the texts are mostly in a script without spaces, and have not been segmented into words."""
    words = " ".join(texts).split()
    for script, longest_mean in _LONGEST_MEAN_WORD.items():
        in_script = [word for word in words if script.search(word)]
        characters = sum(map(len, in_script))
        is_main_script = 2 * characters > sum(map(len, words))
        if is_main_script and characters > longest_mean * len(in_script):
            return True
    return False


def end_with_counts(lines: list[str]) -> bool:
    """Say whether nearly all lines are a few words and then a whole number, as in a frequency list."""
    if len(lines) < 2 or share_matching(r"^\s*(\S+\s+){1,5}\d+\s*$", lines) <= 0.9:
        return False
    share_of_only_numbers = share_matching(r"^[\d\s]+$", lines)
    return share_of_only_numbers < 0.9
