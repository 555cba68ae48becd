"""SRILM's NBestList2.0: like 1.0, but each word has times and scores, and may be followed by its phones."""

from collections.abc import Iterator

import numpy as np

from fastngram.base.arrays import F64, I64, Bools, group_of, kept_offsets
from fastngram.base.columns import ACOUSTIC, LM
from fastngram.base.pipeline import Task
from fastngram.base.sums import segment_sums
from fastngram.files.input import Input
from fastngram.lists.formats import srilm1
from fastngram.lists.formats._file_per_utterance import Parsed, file_per_utterance
from fastngram.lists.formats.common import ListFiles, ListOptions, scores
from fastngram.lists.lists import Lists
from fastngram.lists.words import WordTimes
from fastngram.strings.spans import Spans

_SHAPE = "`(SCORE)`, and then `word ( st: START et: END g: LM a: ACOUSTIC )` for each word"
# The fields of the entry of a word or a phone. Names in capitals are placeholders, and the rest are literal.
_ENTRY = ("WORD", "(", "st:", "START", "et:", "END", "g:", "LM", "a:", "ACOUSTIC", ")")


def recognises(source: Input) -> bool:
    return source.head.lstrip().startswith(b"NBestList2.0")


def read_all(files: ListFiles, options: ListOptions) -> Iterator[Task[Lists]]:
    return file_per_utterance(files, lambda lines: lines.equals(b"NBestList2.0"), _parse, options)


def _parse(lines: Spans) -> Parsed:
    parsed = srilm1.parse(lines)
    fields, field_offsets = parsed.text.words()
    lines.require(np.diff(field_offsets) % len(_ENTRY) == 0, f"expected {_SHAPE}")
    entry_offsets = field_offsets // len(_ENTRY)
    for name in _ENTRY:
        if not name.isupper():
            labels = _of_each_entry(fields, name)
            labels.require(labels.equals(name.encode()), f"expected {_SHAPE}")
    start_times = scores(_of_each_entry(fields, "START"), _SHAPE)
    end_times = scores(_of_each_entry(fields, "END"), _SHAPE)
    lm_scores = scores(_of_each_entry(fields, "LM"), _SHAPE)
    acoustic_scores = scores(_of_each_entry(fields, "ACOUSTIC"), _SHAPE)

    is_word = _are_words(end_times, entry_offsets)
    word_offsets = kept_offsets(entry_offsets, is_word)
    sums = {
        ACOUSTIC: segment_sums(acoustic_scores[is_word], word_offsets) * srilm1.BYTELOG,
        LM: segment_sums(lm_scores[is_word], word_offsets) * srilm1.BYTELOG,
    }
    words = _of_each_entry(fields, "WORD")[is_word]
    times = WordTimes(word_offsets, start_times[is_word], end_times[is_word])
    return Parsed(words.join(word_offsets), parsed.columns | sums, times)


def _of_each_entry(fields: Spans, name: str) -> Spans:
    """Return the field that _ENTRY calls `name` from every entry."""
    return fields[_ENTRY.index(name) :: len(_ENTRY)]


def _are_words(end_times: F64, entry_offsets: I64) -> Bools:
    """Return whether each entry is a word, as opposed to a phone.

    A word ends later than every earlier entry on its line, whereas a phone ends within its word.
    """
    # Replace the times by integers in the same order, which are higher on each line than on earlier lines.

    # Then one running maximum serves all lines.
    _, rank_of_time = np.unique(end_times, return_inverse=True)
    ranks = group_of(entry_offsets) * len(end_times) + rank_of_time
    latest_so_far = np.maximum.accumulate(ranks)
    return np.diff(latest_so_far, prepend=-1) > 0
