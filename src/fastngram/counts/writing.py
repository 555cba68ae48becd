"""Writing counts to a file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from fastngram.base.arrays import U64
from fastngram.base.errors import one_of
from fastngram.base.parallel import ordered_map
from fastngram.counts.ngram_counts import NgramCounts
from fastngram.files.input import PathName
from fastngram.files.output import write_file
from fastngram.storage import count_files
from fastngram.storage.count_files import CountRows
from fastngram.tables.levels import word_ids


def write_counts(path: PathName, counts: NgramCounts, format: str, threads: int | None) -> None:
    """Write a count file in one of `count_files.FORMATS`."""
    one_of("count format", format, count_files.FORMATS)
    if format == "srilm":
        write_file(path, _srilm_lines(counts, threads))
    else:
        write_file(path, _section_lines(counts))


def _srilm_lines(counts: NgramCounts, threads: int | None) -> Iterator[bytes | memoryview]:
    words = counts.vocab.words
    yield count_files.sentence_starts(int(counts.unigram_counts[counts.vocab.eos]))
    yield from ordered_map(lambda rows: count_files.format_lines(words, rows), counts.sorted_rows(), threads)


def _section_lines(counts: NgramCounts) -> Iterator[bytes | memoryview]:
    """Yield the three sections of the Columbia lab's format: c(hw), c(h) and N1+(h)."""
    yield count_files.COUNTS_HEADING + b"\n"
    yield from _padded_lines(counts, counts.counts)
    yield count_files.TOTALS_HEADING + b"\n"
    yield from _history_lines(counts, counts.totals)
    yield count_files.FOLLOWERS_HEADING + b"\n"
    yield from _history_lines(counts, counts.followers)


def _history_lines(counts: NgramCounts, values_by_length: Sequence[U64]) -> Iterator[bytes | memoryview]:
    """Yield a line with the value of each history, starting with the empty history."""
    empty_history_value = values_by_length[0][0]
    yield b"<epsilon> %d\n" % empty_history_value
    yield from _padded_lines(counts, values_by_length[1:])


def _padded_lines(counts: NgramCounts, values_by_order: Sequence[U64]) -> Iterator[bytes | memoryview]:
    """Return the lines of the n-grams whose value is not zero.

    An n-gram that starts with `<s>` is listed again for each higher order, padded with more `<s>`.
    """
    top_order = len(values_by_order)
    blocks = []
    for order, values in enumerate(values_by_order, 1):
        rows = np.flatnonzero(values)
        listed = CountRows(word_ids(counts.levels[:order], rows), values[rows])
        blocks.append(listed)
        initial = listed.words[:, 0] == counts.vocab.bos
        for padding in range(1, top_order - order + 1):
            padded = np.pad(listed.words[initial], ((0, 0), (padding, 0)), constant_values=counts.vocab.bos)
            blocks.append(CountRows(padded, listed.counts[initial]))
    return count_files.format_section(counts.vocab.words, blocks)
