"""Joining each n-gram's two values, which different shards compute.

An n-gram has one value as an n-gram, such as its probability, and another as a history, such as its back-off
weight. The second is computed in the shard that has the n-gram's continuations, and is shuffled to the shard
that has the n-gram itself.

Shards form a tree (see plan.py). A shard's *context* is the suffix that all its histories share, which is
empty at the top of the tree. A *hub* is a shard with a single, very frequent history. Its *children* have the
longer histories that end in that history, which is thus their context. The children back off to the hub's
probabilities, so a hub is evaluated before its children.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from fastngram.base.arrays import F64, U32, Array
from fastngram.base.limits import NONE
from fastngram.base.progress import tracked
from fastngram.counts.level_counts import LevelCounts
from fastngram.counts.ngram_counts import rare_history_error, row_index
from fastngram.runners.interface import Argument, Handle, Parts, Task, fetch_parts
from fastngram.training.shards.blocks import NgramBlock, Partition, decode_blocks
from fastngram.training.shards.counting import ShardedCounts
from fastngram.training.shards.levels import (
    Settings,
    ShardLevel,
    history_words,
    kept_ngrams,
    level_counts,
    words_before_context,
)
from fastngram.training.shards.plan import ROOT, Plan
from fastngram.training.shards.shuffle import deliver, parts_of_split, route, split

R = TypeVar("R")

# _send() returns a list of parts, which later tasks load separately. The shuffle's parts come first, and the
# parts below follow. So the index of a part below is the number of the shuffle's parts plus its constant.
_PROBS_FOR_CHILDREN = 0
_ONE_WORD_HISTORIES = 1  # these histories are unigrams, which are in no shard
_FIRST_NGRAM_VALUES = 2  # it is followed by the values of the shard's higher orders


class LevelValues(NamedTuple):
    """The values that are computed from one level of a shard."""

    ngram_values: Array
    history_values: Array
    probs: F64  # the n-grams' probabilities, to which a hub's children back off


Evaluate = Callable[[list[LevelCounts], F64], Iterable[LevelValues]]  # takes levels, and P(w|context) by word


class Evaluation(NamedTuple):
    """What to compute in every shard, and what has already been computed for the unigrams."""

    evaluate: Evaluate
    adjusts_counts: bool  # whether lower orders use continuation counts, as in Kneser-Ney smoothing
    unigram_probs: F64
    unigram_values: Array
    history_type: DTypeLike  # the type of a history's value, which is zero if nothing follows the history


class FinishedNgrams(NamedTuple):
    """N-grams of one order, with both of their values."""

    words: U32
    as_ngram: Array
    as_history: Array


class _ContextProbs(NamedTuple):
    """The probabilities of some words after a shard's context."""

    words: U32 | slice
    probs: F64


class Exchange:
    """The values of all n-grams, which the constructor computes.

    The runner holds the values outside this process's memory, on disk or on a cluster's workers. This object
    has only handles on them.
    """

    def __init__(self, counts: ShardedCounts, evaluation: Evaluation) -> None:
        self._counts = counts
        self._runner = counts.runner
        self._evaluation = evaluation
        self._sent: list[Handle] = []  # by shard
        self._received: list[Handle] = []
        self._shuffle_parts = 0  # how many of the parts that _send() returns belong to the shuffle
        if counts.plan is not None:
            self._shuffle_parts = parts_of_split(counts.plan)
            self._send_all(counts.plan)
            self._receive_all(counts.plan)

    def _send_all(self, plan: Plan) -> None:
        """Evaluate the shards, parents first, which is also the order of their numbers."""
        counts = self._counts
        evaluation = self._evaluation
        shared_plan = self._runner.broadcast(plan)
        shared_evaluate = self._runner.broadcast(evaluation.evaluate)
        unigram_probs = self._runner.broadcast(_ContextProbs(slice(None), evaluation.unigram_probs))

        def send_arguments(shard: int) -> Task:
            parent = plan.shard_paths[shard].parent
            context_probs = unigram_probs if parent == ROOT else self._sent_part(parent, _PROBS_FOR_CHILDREN)
            return (
                shared_plan,
                shared_evaluate,
                evaluation.adjusts_counts,
                counts.settings,
                context_probs,
                *counts.levels(shard),
            )

        for layer in plan.by_depth():
            tasks = [send_arguments(shard) for shard in layer]
            self._sent += self._runner.persist(_send, tracked("smoothing shards", tasks))

    def _receive_all(self, plan: Plan) -> None:
        counts = self._counts
        partitions_by_shard = deliver(self._runner, plan, self._sent)

        def receive_arguments(shard: int) -> Task:
            history_type = self._evaluation.history_type
            return partitions_by_shard[shard], history_type, counts.settings, *counts.levels(shard)

        shards = tracked("adding back-off weights", range(len(plan)))
        self._received = self._runner.persist(_receive, map(receive_arguments, shards))

    def _sent_part(self, shard: int, part: int) -> Argument:
        return self._runner.part(self._sent[shard], self._shuffle_parts + part)

    def unigrams(self) -> FinishedNgrams:
        """Return the unigrams, which are all the words of the vocabulary."""
        values = self._evaluation.unigram_values
        as_history = np.zeros(len(values), self._evaluation.history_type)
        senders = [self._sent[shard] for shard in self._counts.shards_with(order=2)]
        part = self._shuffle_parts + _ONE_WORD_HISTORIES
        blocks: Iterator[NgramBlock] = fetch_parts(self._runner, senders, part)
        for block in blocks:
            as_history[block.words[:, 0]] = block.values
        every_word = np.arange(len(values), dtype=np.uint32)
        return FinishedNgrams(every_word[:, None], values, as_history)

    def map(self, work: Callable[[FinishedNgrams], R], order: int) -> Iterator[R]:
        """Return the result of `work` on each shard's n-grams of one order."""
        if order == 1:
            return iter([work(self.unigrams())])
        shared_work = self._runner.broadcast(work)
        min_count = self._counts.settings.min_counts[order - 1]

        def apply_arguments(shard: int) -> Task:
            levels = self._counts.levels(shard, up_to_order=order)
            last_level = len(levels) - 1
            as_ngram = self._sent_part(shard, _FIRST_NGRAM_VALUES + last_level)
            as_history = self._runner.part(self._received[shard], last_level)
            return shared_work, min_count, as_ngram, as_history, *levels

        return self._runner.fetch(_apply_to_ngrams, map(apply_arguments, self._counts.shards_with(order)))


def _send(
    plan: Plan,
    evaluate: Evaluate,
    adjusts_counts: bool,
    settings: Settings,
    context_probs: _ContextProbs,
    *levels: ShardLevel,
) -> Parts:
    """Evaluate a shard, and return a list of these parts, in this order:

    - the shuffle's parts, which take each history's value to the shard that has that history as an n-gram
    - the probabilities that the shard's children back off to, or None if it has no children
    - the values of its one-word histories, or None if it has no bigrams
    - the values of its n-grams, in one part for each level
    """
    probs_by_word = np.zeros(settings.vocab_size)
    probs_by_word[context_probs.words] = context_probs.probs
    counted = level_counts(levels, settings, adjust_hub=adjusts_counts)

    history_blocks = []
    ngram_values = []
    probs_for_children = None
    for index, values in enumerate(evaluate(counted, probs_by_word)):
        level = counted[index]
        # Skip a history whose n-grams are all below the minimum count. It needs no value, and it may itself
        # be missing or below the minimum count, which _receive() would report as an error.
        histories = np.flatnonzero(level.by_history(level.kept_counts())).astype(np.uint32)
        words = history_words(levels[: index + 1], histories)
        history_blocks.append(NgramBlock(words, values.history_values.take(histories, axis=0)))
        ngram_values.append(values.ngram_values)
        is_hub_with_children = levels[index].words_before is not None  # no other level has that field set
        if is_hub_with_children:
            probs_for_children = _ContextProbs(levels[index].word, values.probs)

    one_word_histories = history_blocks.pop(0) if levels[0].order == 2 else None
    shuffle_parts = split(plan, route(plan, history_blocks))
    return [*shuffle_parts, probs_for_children, one_word_histories, *ngram_values]


def _receive(
    partitions: Iterable[Partition], history_type: DTypeLike, settings: Settings, *levels: ShardLevel
) -> Parts:
    """Return, for each level, the values that its n-grams have as histories."""
    as_history = [np.zeros(len(level.word), history_type) for level in levels]
    below_top = [level for level in levels if level.order < settings.top_order]
    history_finders = [row_index(level.rest, level.first_word) for level in below_top]
    ngram_finders = [row_index(level.history, level.word) for level in below_top]
    for ngrams, values in decode_blocks(partitions):
        # The shard's histories form a trie that is read from right to left. Its root, number 0, is the
        # context. A finder maps a history (`rest`) and the word before it to the next level's history.
        history = np.zeros(len(ngrams), np.uint32)
        first_words = words_before_context(ngrams, levels[0].context)
        # The walk stops at the level of these n-grams, so there may be more finders than words.
        for finder, first_word in zip(history_finders, first_words, strict=False):
            history = finder.find(history, first_word)
        index = len(first_words) - 1  # of the level that has these n-grams
        last_word = ngrams[:, -1].copy()  # find() needs a contiguous array
        rows = ngram_finders[index].find(history, last_word)
        _require_kept(levels[index], rows, settings)
        as_history[index][rows] = values
    return as_history


def _require_kept(level: ShardLevel, rows: U32, settings: Settings) -> None:
    """Raise an error unless the model keeps these n-grams, which it must since they are histories.

    An n-gram is kept if it was found (its row is not NONE) and reaches the minimum count. `rows` is never
    empty, because the shuffle sends no empty blocks.
    """
    min_count = settings.min_counts[level.order - 1]
    is_missing = rows.max() == NONE  # NONE is the largest uint32
    if is_missing or (min_count > 1 and level.counts.take(rows).min() < min_count):
        raise rare_history_error(settings.source_name)


def _apply_to_ngrams(
    work: Callable[[FinishedNgrams], R],
    min_count: int,
    as_ngram: Array,
    as_history: Array,
    *levels: ShardLevel,
) -> R:
    """Return the result of `work` on the last level's n-grams that reach the minimum count."""
    rows, words = kept_ngrams(levels, min_count)
    return work(FinishedNgrams(words, as_ngram[rows], as_history[rows]))
