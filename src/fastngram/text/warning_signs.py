"""Signs that a text is not plain sentences with spaces between their words.

They only ever lead to warnings. The signs of utterance ids are in `records/utterance_ids.py`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from fastngram.base.arrays import U64, Bools
from fastngram.files.evidence import share_matching
from fastngram.strings.spans import Spans

_UNSPACED_ALPHABETS = re.compile("[\u0e00-\u109f\u1780-\u17ff]")  # Thai, Lao, Tibetan, Myanmar and Khmer
_KANA_AND_HAN = re.compile("[\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff]")
# The highest mean length of a word, in characters, in a text that has been segmented into words.
_LONGEST_MEAN_WORD = {_UNSPACED_ALPHABETS: 12, _KANA_AND_HAN: 4}
_CLOSING_MARKS = '.,!?;:"\u201d\u00bb\u2026\u3002\uff0c\u060c\u061f\u0964'
_OPENING_MARKS = '"\u201c\u201e\u00ab\u00bf\u00a1'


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


def carry_punctuation(words: Spans) -> Bools:
    """Return which words have a mark stuck to them.

    Transcripts have tags such as `[noise]`, words such as `uh-` and `'em`, and letters such as `b.` on
    purpose.
    """
    last_bytes = words.data[words.ends - 1]
    first_bytes = words.data[words.starts]
    is_marked = np.zeros(len(words), bool)
    for mark in map(str.encode, _CLOSING_MARKS):
        rows = np.flatnonzero((last_bytes == mark[-1]) & (words.lengths > len(mark) + 1))
        is_marked[rows] |= words[rows].ends_with(mark)
    for mark in map(str.encode, _OPENING_MARKS):
        rows = np.flatnonzero((first_bytes == mark[0]) & (words.lengths > len(mark) + 1))
        is_marked[rows] |= words[rows].starts_with(mark)
    starts_as_mark = np.isin(first_bytes, list(b"&.!?"))  # such as `...`, and `&quot;` of Moses's tokeniser
    carry: Bools = is_marked & ~starts_as_mark
    return carry


def is_punctuation_split_off(words: Spans, counts: U64, punctuated_counts: U64) -> bool:
    """Say whether a text was tokenised on purpose: its commas and full stops mostly stand alone."""
    stand_alone = words.equals(b",") | words.equals(b".")
    return bool(counts[stand_alone].sum() > punctuated_counts.sum())
