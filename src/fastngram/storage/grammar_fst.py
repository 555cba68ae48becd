"""A back-off model as the grammar transducer G of Kaldi, with the states and arcs that arpa2fst gives it.

There is a state for the empty history, and for each n-gram below the top order that can go on. An n-gram is
an arc from its history to its longest suffix that is a state, and P(</s> | history) is a final weight. Each
state but the first also has a back-off arc. A cost is a negative natural logarithm.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F32, I64, Array, Bools, chunks, offsets_of
from fastngram.base.errors import InputError
from fastngram.base.parallel import ordered_map
from fastngram.base.progress import tracked
from fastngram.files.input import PathName
from fastngram.files.output import open_output
from fastngram.storage import openfst
from fastngram.storage.backoff_arrays import BACKOFF, LOG_PROB, BackoffArrays

EPSILON = 0
_LOG10_OF_ZERO = -99  # as in an ARPA file; an infinite cost would break Kaldi's determinisation
_STATES_AT_ONCE = 1 << 18


class Labels(NamedTuple):
    """The labels of G's arcs."""

    of_word: I64  # by the model's word id
    backoff: int  # the input label of a back-off arc
    marks_sentences: bool  # whether <s> and </s> label arcs too, as they do without a disambiguation symbol


class _Order(NamedTuple):
    """What the n-grams of one order are in G. Each array has an entry for each n-gram."""

    is_used: Bools  # it is listed, and has its sentence markers only at its ends
    is_state: Bools
    state: I64  # its own, or else that of its longest suffix that is a state


def _costs(log10: F32) -> F32:
    costs: F32 = np.maximum(log10, _LOG10_OF_ZERO) * np.float32(-math.log(10)) + np.float32(0)  # without -0
    return costs


def _arcs(inputs: Array | int, outputs: Array | int, log10: F32, targets: Array | int) -> Array:
    arcs = np.empty(len(log10), openfst.ARC)
    arcs["input"] = inputs
    arcs["output"] = outputs
    arcs["cost"] = _costs(log10)
    arcs["target"] = targets
    return arcs


def _unlisted_targets(model: BackoffArrays) -> Array:
    """Return the unlisted suffixes of the longest n-grams, to which arpa2fst gives states too."""
    top = model.levels[-1]
    is_listed = model.listed(len(model.levels) - 1)
    if is_listed.all():
        return top.suffix[:0]
    suffixes: Array = top.suffix[(top.word != model.vocab.eos) & ~is_listed[top.suffix]]
    return suffixes


class _Grammar:
    """The numbering of G's states. `_orders[n]` is about the n-grams of length n, from the empty history."""

    def __init__(self, model: BackoffArrays, labels: Labels) -> None:
        self._model = model
        self._labels = labels
        vocab = model.vocab
        self._orders = [_Order(np.ones(1, bool), np.ones(1, bool), np.zeros(1, np.int64))]
        self.states = 1
        for length, level in enumerate(model.levels, 1):
            lower = self._orders[-1]
            is_used = model.listed(length) & lower.is_state[level.history]
            if length > 1:
                is_used &= level.word != vocab.bos
            is_state = is_used & (level.word != vocab.eos) & (length < len(model.levels))
            if length == len(model.levels) - 1:
                is_state[_unlisted_targets(model)] = True
            own_state = self.states + offsets_of(is_state)[:-1]
            self._orders.append(
                _Order(is_used, is_state, np.where(is_state, own_state, lower.state[level.suffix]))
            )
            self.states += int(np.count_nonzero(is_state))

        self._after_bos = int(self._orders[1].state[vocab.bos])
        self.start = self._after_bos
        if labels.marks_sentences:  # two more states: the start, and the one after </s>
            self.start = self.states
            self.states += 2

    def parts(self, length: int) -> list[memoryview]:
        """Return the bytes of the states of the histories of one length."""
        is_state = self._orders[length].is_state
        rank = offsets_of(is_state)[:-1]  # of each history among these states
        state_count = int(np.count_nonzero(is_state))
        level = self._model.levels[length]
        log_probs = self._model.weights[length][:, LOG_PROB]
        is_used = self._orders[length + 1].is_used
        is_final = is_used & (level.word == self._model.vocab.eos)

        final_costs = np.full(state_count, np.inf, np.float32)
        targets = self._orders[length + 1].state
        is_arc = is_used & (level.word != self._model.vocab.bos)
        if self._labels.marks_sentences:
            targets = np.where(is_final, self.start + 1, targets)
        else:
            is_arc &= ~is_final
            final_costs[rank[level.history[is_final]]] = _costs(log_probs[is_final])

        words = self._labels.of_word[level.word[is_arc]]
        arcs = _arcs(words, words, log_probs[is_arc], targets[is_arc])
        sources = rank[level.history[is_arc]]
        if length:
            arcs = np.concatenate([arcs, self._backoff_arcs(length)])
            sources = np.append(sources, np.arange(state_count))
        return _sorted_states(final_costs, sources, arcs)

    def _backoff_arcs(self, length: int) -> Array:
        is_state = self._orders[length].is_state
        suffixes = self._model.levels[length - 1].suffix[is_state]
        weights = self._model.weights[length - 1][is_state, BACKOFF]
        return _arcs(self._labels.backoff, EPSILON, weights, self._orders[length - 1].state[suffixes])

    def marker_states(self) -> Iterator[memoryview]:
        """Yield the bytes of the states before <s> and after </s>, if the markers label arcs."""
        if self._labels.marks_sentences:
            bos = int(self._labels.of_word[self._model.vocab.bos])
            arcs = _arcs(bos, bos, np.zeros(1, np.float32), self._after_bos)
            yield openfst.state_bytes(np.array([np.inf, 0], np.float32), np.array([1, 0], np.int64), arcs)


def _sorted_states(final_costs: F32, sources: I64, arcs: Array) -> list[memoryview]:
    """Return the bytes of some states, each with its arcs in the order of their input labels."""
    order = np.argsort(sources << 32 | arcs["input"])
    counts = np.bincount(sources, minlength=len(final_costs)).astype(np.int64)
    first_arc = offsets_of(counts)
    return [
        openfst.state_bytes(
            final_costs[part], counts[part], arcs.take(order[first_arc[part.start] : first_arc[part.stop]])
        )
        for part in chunks(len(final_costs), _STATES_AT_ONCE)
    ]


def _without_idle_orders(model: BackoffArrays) -> BackoffArrays:
    """Return the model without the empty orders that pruning leaves at its top, if they change no score."""
    while len(model.levels) > 1 and not model.levels[-1].size and not model.weights[-2][:, BACKOFF].any():
        model = replace(model, levels=model.levels[:-1], weights=model.weights[:-1])
    return model


def write(
    path: PathName, model: BackoffArrays, labels: Labels, symbols: openfst.Symbols, threads: int | None
) -> None:
    """Write G, sorted by input label, with its symbol table inside. No history may be a placeholder."""
    model = _without_idle_orders(model)
    grammar = _Grammar(model, labels)
    if grammar.states > openfst.MAX_ID:
        raise InputError(f"G would have {grammar.states:,} states, too many for OpenFst; prune the model")
    lengths = range(len(model.levels))
    with open_output(path) as file:
        file.write(openfst.header_bytes(grammar.start, grammar.states, 0, symbols))  # OpenFst counts the arcs
        for parts in tracked("writing the FST", ordered_map(grammar.parts, lengths, threads), len(lengths)):
            file.writelines(parts)
        file.writelines(grammar.marker_states())
