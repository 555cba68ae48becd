"""Writing ARPA models: tabs, LF, true counts and finite numbers."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F32, U32, Bools, chunks
from fastngram.base.errors import warn
from fastngram.base.flags import flag
from fastngram.base.parallel import ahead, drained, ordered_map, taken
from fastngram.base.progress import Phase
from fastngram.files.input import PathName
from fastngram.files.output import open_output
from fastngram.storage import _rows
from fastngram.storage.backoff_arrays import BACKOFF, LOG_PROB, BackoffArrays
from fastngram.strings.spans import Spans
from fastngram.tables.levels import Level, empty_level, in_sorted_order, word_ids
from fastngram.text.symbols import UNK, UPPER_UNK

ROWS = 1 << 14  # lines formatted at a time


class Lines(NamedTuple):
    """A block of formatted lines of one order."""

    text: bytes | memoryview
    ngrams: int  # how many n-grams the block adds to the progress display


def format_lines(vocab: Spans, words: U32, weights: F32, top_order: int) -> memoryview:
    """Return a line for each row of `words`. At the top order, the back-off column of `weights` is zeroed."""
    order = words.shape[1]
    if order == top_order:
        weights[:, BACKOFF] = 0
    # Unigrams keep even a weight of 0, because pyctcdecode takes its vocabulary from lines of three fields.
    every_backoff = order == 1 and order < top_order
    return _rows.format_rows(*vocab.arrays, words, weights=weights, every_backoff=every_backoff)


def filled_orders(sizes: Sequence[int]) -> int:
    """Return the highest order that has n-grams. Kaldi's converter has failed on empty sections above it."""
    return int(np.flatnonzero(sizes)[-1]) + 1


def write_sections(
    path: PathName, sizes: Sequence[int], unknown: str, section: Callable[[int], Iterable[Lines]]
) -> None:
    """Write an ARPA file with `sizes` n-grams by order. `section(order)` yields the lines of each order."""
    if unknown not in (UNK, UPPER_UNK):
        warn(
            f"{os.fspath(path)}: ARPA cannot say that {unknown} is the unknown word; "
            f"give {flag('--unk', unknown)} wherever it is loaded"
        )
    orders = range(1, len(sizes) + 1)
    with open_output(path) as file, Phase("writing ARPA", sum(sizes)) as phase:
        file.write(b"\\data\\\n")
        for order in orders:
            file.write(b"ngram %d=%d\n" % (order, sizes[order - 1]))
        for order in orders:
            file.write(b"\n\\%d-grams:\n" % order)
            for text, ngrams in section(order):
                file.write(text)
                phase.done += ngrams
        file.write(b"\n\\end\\\n")


def write(path: PathName, model: BackoffArrays, threads: int | None = None) -> None:
    """Write the model, with n-grams sorted by their words in unigram order, which IRSTLM and Sphinx need.

    The model's arrays are emptied as they are written. Each order is sorted while the one below is written.
    """
    model = _without_empty_orders(model)
    listed = [model.listed(order) for order in range(1, len(model.levels) + 1)]
    sizes = [int(np.count_nonzero(is_listed)) for is_listed in listed]
    vocab = model.vocab.words
    sorted_up_to_each_order = ahead(in_sorted_order(drained(model.levels), threads), threads)

    def section(order: int) -> Iterator[Lines]:
        sorted_levels = next(sorted_up_to_each_order)
        is_listed = listed.pop(0)
        weights_by_row = model.weights.pop(0)

        def lines(part: slice) -> Lines:
            rows = sorted_levels[-1].rows[part]
            words = word_ids(sorted_levels, part)
            weights = taken(weights_by_row, rows)
            if sizes[order - 1] < len(is_listed):
                kept = is_listed[rows]
                words = words[kept]
                weights = weights[kept]
            return Lines(format_lines(vocab, words, weights, len(sizes)), len(rows))

        return ordered_map(lines, chunks(len(is_listed), ROWS), threads)

    write_sections(path, sizes, model.vocab.unknown, section)


def _without_empty_orders(model: BackoffArrays) -> BackoffArrays:
    """Return a model with the same scores, whose top order has n-grams."""
    top = filled_orders(model.sizes())
    if top == len(model.levels):
        return model
    model = replace(model, levels=model.levels[:top], weights=model.weights[:top])
    if top == 1:  # KenLM needs bigrams
        return _with_redundant_ngram(model, history_row=model.vocab.bos)
    has_backoff = model.weights[-1][:, BACKOFF] != 0
    can_be_history = model.levels[-1].word != model.vocab.eos
    weighted_rows = np.flatnonzero(has_backoff & can_be_history)
    if len(weighted_rows):  # at the top order, their back-off weights would be lost
        return _with_redundant_ngram(model, history_row=int(weighted_rows[0]))
    return model


def _with_redundant_ngram(model: BackoffArrays, history_row: int) -> BackoffArrays:
    """Return the model with one more order, whose only n-gram is this history followed by `</s>`.

    The n-gram gets the score that the model gives it already. Its missing suffixes are listed too, because
    KenLM's probing tables may have no free slot for them.
    """
    eos = model.vocab.eos
    levels = [*model.levels, empty_level()]
    weights = [*model.weights, np.zeros((0, 2), np.float32)]
    for history_order in range(len(model.levels), 0, -1):
        level = levels[history_order]
        levels[history_order] = Level(
            history=np.append(level.history, np.uint32(history_row)),
            word=np.append(level.word, np.uint32(eos)),
            suffix=np.append(level.suffix, np.uint32(0)),  # a writer does not need it
        )
        new_weights = np.zeros((1, 2), np.float32)
        new_weights[0, LOG_PROB] = _backed_off(model, history_order, history_row, eos)
        weights[history_order] = np.concatenate((weights[history_order], new_weights))

        history_row = int(model.levels[history_order - 1].suffix[history_row])
        if _matches(model, history_order, history_row, eos).any():
            break
    return replace(model, levels=levels, weights=weights)


def _matches(model: BackoffArrays, order: int, history_row: int, word: int) -> Bools:
    """Return a mask over the rows of this order, which is true only where this n-gram is listed."""
    level = model.levels[order - 1]
    is_match: Bools = (level.history == history_row) & (level.word == word) & model.listed(order)
    return is_match


def _backed_off(model: BackoffArrays, history_order: int, history_row: int, word: int) -> float:
    """Return log10 backoff(h) + log10 P(w | h'), where h' is the history h without its first word."""
    weights = model.weights[history_order - 1]
    shorter_row = int(model.levels[history_order - 1].suffix[history_row])
    is_match = _matches(model, history_order, shorter_row, word)
    if is_match.any():
        lower = weights[is_match.argmax(), LOG_PROB]
    else:
        lower = _backed_off(model, history_order - 1, shorter_row, word)
    return float(weights[history_row, BACKOFF] + lower)
