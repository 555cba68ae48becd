"""Models of format version 1, whose tables are rebuilt in the current layout when they are opened.

In version 1, the array `order.1` has a 64-bit value for each word, and `order.N` is a hash table with four
keys and then four values to a row. A slot is 4 * row + lane. The low 60 bits of a key are 0 if its slot is
free, and otherwise (slot of the history << 28 | word) + 1. A value is two floats in a back-off model. In a
count-backed model it is the index of a row of `statistics`, whose last row belongs to the empty history.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from fastngram.base.arrays import F32, I64, U32, U64, Array, Bools
from fastngram.base.errors import warn
from fastngram.base.limits import MAX_ORDER, NONE
from fastngram.models.backoff import BackoffBuilder, BackoffModel
from fastngram.models.counted import CountedBuilder, CountedModel, StoredCounts, formula_of
from fastngram.models.description import Description, ModelKind
from fastngram.models.id_model import Arrays, Header
from fastngram.smoothing.method import HistoryCounts
from fastngram.storage.binary import part_of
from fastngram.tables.all_orders import damaged_tables
from fastngram.text.symbols import SymbolTable, checked_words

SLOW_OPENING = "the model has format version 1"
_SLOW_BYTES = 20_000_000  # above this size, rebuilding takes long enough to notice

_LANES = 4
_KEY_MASK = np.uint64(2**60 - 1)
_WORD_BITS = np.uint64(28)
_WORD_MASK = np.uint64(2**28 - 1)


class Upgraded(NamedTuple):
    """A model as the current version stores it."""

    header: Header
    arrays: Arrays


class _OldTable(NamedTuple):
    """The keys of a table of version 1."""

    is_used: Bools  # by row and lane
    history_slots: I64  # the slot of each n-gram's history in the old table below
    words: U32


class _Ngrams(NamedTuple):
    """The n-grams of one order from 2, ready for a builder."""

    history_slots: U32  # in the new table below
    words: U32
    values: U64
    initial: Bools  # whether each starts with <s>


_AddOrder: TypeAlias = Callable[[_Ngrams], U32]  # returns the new slots


def upgrade(header: Header, arrays: Arrays) -> Upgraded:
    """Return the header and arrays of the same model in the current version."""
    if sum(array.nbytes for array in arrays.values()) > _SLOW_BYTES:
        warn(f"{SLOW_OPENING}, which is slow to open; `fastngram convert OLD NEW.fng` cures that")
    return _upgraded(header, arrays)


def _upgraded(header: Header, arrays: Arrays) -> Upgraded:
    vocab = _vocabulary(arrays)
    if header["kind"] == ModelKind.MIXTURE:
        return _mixture(vocab, header, arrays)

    order = header["order"]
    if not 1 <= order <= MAX_ORDER:
        raise ValueError(f"the order is {order}")
    unigrams = arrays["order.1"]
    if unigrams.shape != (len(vocab),) or unigrams.dtype != np.uint64:
        raise ValueError("the unigrams do not fit the vocabulary")
    if header["kind"] == ModelKind.BACKOFF:
        return Upgraded(*_backoff_model(vocab, order, header, arrays).stored())
    return Upgraded(*_counted_model(vocab, order, header, arrays).stored())


def _vocabulary(arrays: Arrays) -> SymbolTable:
    text = arrays["vocab.text"]
    offsets = arrays["vocab.offsets"]
    table = SymbolTable.of(checked_words(text, offsets)).table
    special_ids = arrays["vocab.special"].tolist()
    table.unk, table.bos, table.eos = special_ids
    if table.size != len(offsets) - 1 or max(special_ids) >= table.size:
        raise ValueError("the vocabulary's arrays do not fit together")
    return SymbolTable(table)


def _mixture(vocab: SymbolTable, header: Header, arrays: Arrays) -> Upgraded:
    new_headers = []
    new_arrays = vocab.stored()
    for number, old_header in enumerate(header["models"]):
        component = _upgraded(old_header, part_of(arrays, number))
        new_headers.append({**component.header, "sharers": old_header["sharers"]})
        for name, array in component.arrays.items():
            new_arrays[f"{number}/{name}"] = array
        new_arrays[f"ids.{number}"] = arrays[f"ids.{number}"]
    return Upgraded({**header, "models": new_headers}, new_arrays)


def _backoff_model(vocab: SymbolTable, order: int, header: Header, arrays: Arrays) -> BackoffModel:
    builder = BackoffBuilder(vocab, order, _weights(arrays["order.1"]), threads=None)

    def add_order(ngrams: _Ngrams) -> U32:
        return builder.add_order(ngrams.history_slots, ngrams.words, _weights(ngrams.values))

    _add_higher_orders(add_order, vocab, order, arrays)
    return builder.model(Description.from_json(header["details"]))


def _weights(values: U64) -> F32:
    return values.view(np.float32).reshape(-1, 2)


def _counted_model(vocab: SymbolTable, order: int, header: Header, arrays: Arrays) -> CountedModel:
    ngram_counts, totals, followers = arrays["statistics"].T

    def counts_of(values: U64, initial: Bools) -> StoredCounts:
        rows = values.view(np.int64)
        return StoredCounts(
            ngram_count=ngram_counts.take(rows, mode="clip"),  # a damaged row number must stay in bounds
            total=totals.take(rows, mode="clip"),
            followers=followers.take(rows, mode="clip"),
            initial=initial,
        )

    empty_history = HistoryCounts(total=totals[-1:], followers=followers[-1:])
    builder = CountedBuilder(vocab, empty_history, counts_of(arrays["order.1"], _is_bos(vocab)), threads=None)

    def add_order(ngrams: _Ngrams) -> U32:
        return builder.add_order(ngrams.history_slots, ngrams.words, counts_of(ngrams.values, ngrams.initial))

    _add_higher_orders(add_order, vocab, order, arrays)
    return builder.model(Description.from_json(header["details"]), formula_of(header, order, len(vocab)))


def _is_bos(vocab: SymbolTable) -> Bools:
    is_bos: Bools = np.arange(len(vocab)) == vocab.bos
    return is_bos


def _add_higher_orders(add_order: _AddOrder, vocab: SymbolTable, top_order: int, arrays: Arrays) -> None:
    """Call `add_order` with the n-grams of each old table in turn."""
    # Both arrays are indexed by the old slots of the order that was added last.
    new_slots = np.arange(len(vocab), dtype=np.uint32)
    is_initial = _is_bos(vocab)
    for order in range(2, top_order + 1):
        table = arrays[f"order.{order}"]
        old = _read_keys(table)
        if old.history_slots.max(initial=0) >= len(new_slots) or old.words.max(initial=0) >= len(vocab):
            raise damaged_tables()
        ngrams = _Ngrams(
            history_slots=new_slots.take(old.history_slots),
            words=old.words,
            values=table[:, _LANES:][old.is_used],
            initial=is_initial.take(old.history_slots),
        )
        if ngrams.history_slots.max(initial=0) == NONE:
            raise damaged_tables()

        is_used = old.is_used.ravel()
        new_slots = np.full(len(is_used), NONE, np.uint32)
        new_slots[is_used] = add_order(ngrams)
        is_initial = np.zeros(len(is_used), bool)
        is_initial[is_used] = ngrams.initial


def _read_keys(table: Array) -> _OldTable:
    if table.shape[1:] != (2 * _LANES,) or table.dtype != np.uint64:
        raise ValueError("a table has the wrong shape")
    keys = table[:, :_LANES] & _KEY_MASK
    is_used = keys != 0
    keys = keys[is_used] - np.uint64(1)
    history_slots = (keys >> _WORD_BITS).view(np.int64)
    words = (keys & _WORD_MASK).astype(np.uint32)
    return _OldTable(is_used, history_slots, words)
