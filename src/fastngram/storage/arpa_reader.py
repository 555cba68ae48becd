"""Reading the n-grams of an ARPA file, as any toolkit writes them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F32, U32
from fastngram.base.limits import NONE
from fastngram.files.input import Input
from fastngram.storage import _rows
from fastngram.storage.arpa_sections import ngram_lines, with_page_breaks_masked
from fastngram.storage.backoff_arrays import BACKOFF, LOG_PROB, restore_zeros
from fastngram.strings.spans import Spans, not_a_number
from fastngram.text.symbols import BOS, EOS, SymbolTable

_ROUNDING = 1e-3  # a log probability up to this far above zero is a rounding error
_BACKOFF_LIMIT = 300  # ten to this power is near the largest float
_ASSUMED_PIPE_BYTES = 1 << 26
_SHORTEST_LINE_BYTES = 4
_ALWAYS_PLAUSIBLE = 1 << 16  # a header's count of up to this many n-grams is trusted whatever the file's size


class ArpaBlock(NamedTuple):
    """A block of n-grams of one order, one in each row."""

    words: U32
    weights: F32
    above_zero: int = 0  # how many of the log probabilities were rounded down to 0

    @property
    def order(self) -> int:
        return int(self.words.shape[1])


class Section(NamedTuple):
    """All lines of one order, in runs of consecutive lines that are read on demand."""

    order: int
    runs: Iterable[Spans]


class _Fields(NamedTuple):
    weights: F32  # a row for each line
    words: Spans  # the words of all lines, one line after another


class _Markers(NamedTuple):
    """Another toolkit's spellings of `<s>` and `</s>`."""

    bos: bytes
    eos: bytes


_OTHER_MARKERS = (
    _Markers(b"!ENTER", b"!EXIT"),
    _Markers(b"!SENT_START", b"!SENT_END"),
    _Markers(b"<S>", b"</S>"),
)


class ArpaFile:
    """An open ARPA file. The header and the unigrams are read at once, and the rest an order at a time.

    Attributes:
        name: The file's name in messages.
        declared: How many n-grams the header claims for each order.
        unigram_lines: The lines of the unigrams, for `parse`.
        vocab: The words of those lines.
    """

    def __init__(self, source: Input, unknown: str | None = None) -> None:
        source.refuse_foreign()
        source.takes_any_bytes = True  # KenLM takes words as bytes, and models of web text have invalid UTF-8
        self.name = source.name
        self.declared: list[int] = []
        self._file_bytes = os.path.getsize(source.path) if source.path else _ASSUMED_PIPE_BYTES
        self._sections = _sections(source, out_declared=self.declared)

        first = next(self._sections, None)
        if first is None or first.order != 1:
            raise source.error("the model has no unigrams")
        self.unigram_lines = Spans.concatenate(list(first.runs))
        words = _fields(1, self.unigram_lines).words
        self._other_markers = _other_markers(words)
        is_listed = unknown is not None and words.equals(unknown.encode(errors="replace")).any()
        self.vocab = SymbolTable.of(self._with_usual_markers(words), unknown if is_listed else None)

    @property
    def order(self) -> int:
        return len(self.declared)

    def plausible_size(self, order: int) -> int:
        """Return how many n-grams to allocate for: the header's count, capped by the size of the file."""
        most_lines = max(self._file_bytes // _SHORTEST_LINE_BYTES, _ALWAYS_PLAUSIBLE)
        return min(self.declared[order - 1], most_lines)

    def higher_orders(self) -> Iterator[Section]:
        """Yield a section for each order from 2 that the header names, even if the order has no lines."""
        next_order = 2
        for section in self._sections:
            for order in range(next_order, section.order):
                yield Section(order, runs=())
            yield section
            next_order = section.order + 1
        for order in range(next_order, self.order + 1):
            yield Section(order, runs=())

    def parse(self, order: int, lines: Spans) -> ArpaBlock:
        """Return the n-grams of a run of lines. Any thread may call this."""
        weights, words = _fields(order, lines)
        ids = self.vocab.ids(self._with_usual_markers(words))
        if ids.max() == NONE:
            row = int(ids.argmax())
            raise words.error(row, f"the word {words.text(row)!r} is not among the unigrams; add it there")
        is_above_zero = weights[:, LOG_PROB] > 0
        weights[is_above_zero, LOG_PROB] = 0
        if order == self.order:
            weights[:, BACKOFF] = 0
        return ArpaBlock(ids.reshape(-1, order), weights, int(np.count_nonzero(is_above_zero)))

    def _with_usual_markers(self, words: Spans) -> Spans:
        """Return the words with `<s>` and `</s>` in place of this file's spellings of them."""
        if self._other_markers is None:
            return words
        words_then_markers = Spans.concatenate([words, Spans.from_strings([BOS, EOS])])
        rows = np.arange(len(words))
        rows[words.equals(self._other_markers.bos)] = len(words)
        rows[words.equals(self._other_markers.eos)] = len(words) + 1
        return words_then_markers[rows]


def _sections(source: Input, out_declared: list[int]) -> Iterator[Section]:
    """Yield a section for each order that has lines."""
    for order, runs in groupby(ngram_lines(source, out_declared), key=lambda run: run.order):
        yield Section(order, (run.lines for run in runs))


def _other_markers(words: Spans) -> _Markers | None:
    """Return the model's spellings of the sentence markers, if it has neither `<s>` nor `</s>`, as in HTK."""
    if words.equals(BOS.encode()).any() or words.equals(EOS.encode()).any():
        return None
    for markers in _OTHER_MARKERS:
        if words.equals(markers.bos).any() and words.equals(markers.eos).any():
            return markers
    return None


def _fields(order: int, lines: Spans) -> _Fields:
    """Return the weights and words of the lines. Raises InputError for a line that is not an n-gram."""
    masked = with_page_breaks_masked(lines)
    weights, word_starts, word_ends, is_well_formed = _rows.parse_arpa(*masked.arrays, order)
    expected = f"expected a log probability, {order} word(s) and perhaps a back-off weight"
    lines.require(is_well_formed, f"{expected}; if this is the last line, the file is truncated")

    is_nan = np.isnan(weights)
    if is_nan.any():
        row, column = np.argwhere(is_nan)[0].tolist()
        fields, _ = lines[row : row + 1].words()
        field = fields.text(0 if column == LOG_PROB else -1)
        raise lines.error(row, f"{not_a_number(field)}; {expected}")
    lines.require(weights[:, LOG_PROB] <= _ROUNDING, "a log10 probability cannot be above 0")
    lines.require(weights[:, BACKOFF] < _BACKOFF_LIMIT, "the back-off weight is too large to be a log10")

    restore_zeros(weights)
    words = Spans(lines.data, word_starts, word_ends, lines.origins)
    return _Fields(weights.astype(np.float32), words)
