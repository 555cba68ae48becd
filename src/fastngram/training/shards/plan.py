"""The assignment of n-grams to shards.

An n-gram is assigned by the last word of its history. A word that is too frequent for one shard gets a *hub*:
a shard with only the n-grams whose whole history is that word. Longer n-grams go to the hub's children, and
are assigned by the word before it, and so on to any depth. A shard's *context* is the words that all its
histories end in.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import I64, U32, Bools
from fastngram.base.limits import NONE

ROOT = -1  # the parent of the top-level shards; it stands for the unigrams, which are in no shard
SAMPLE_ROWS = 64  # the sampled rows that fill a shard, whose size is then known to about an eighth
_BYTES_PER_NGRAM = 100  # at a shard's peak memory: its two tables, its arrays and their spare capacity


def sampling_rate(task_memory: int, ngrams_per_row: int) -> float:
    """Return the fraction of rows to sample, so that SAMPLE_ROWS samples represent what one task can hold."""
    return min(SAMPLE_ROWS * _BYTES_PER_NGRAM * ngrams_per_row / task_memory, 1)


class ShardPath(NamedTuple):
    """Where a shard is in the tree of shards."""

    parent: int
    context: tuple[int, ...]  # the parent's hub word, and then the parent's context
    hub_word: int | None  # the word before the context in a hub's history; None if it is not a hub

    @property
    def first_order(self) -> int:
        """Return the order of the shard's shortest n-grams: a word, the context, and the predicted word."""
        return len(self.context) + 2

    def orders(self, top_order: int) -> range:
        """Return the orders of the shard's n-grams."""
        last_order = top_order if self.hub_word is None else self.first_order
        return range(self.first_order, last_order + 1)


class _Undivided(NamedTuple):
    """The root or a hub, whose children are yet to be planned."""

    parent: int
    context: tuple[int, ...]  # the context of the children
    sample: U32  # the sampled n-grams whose histories end in the context


def _keys(parents: I64 | int, words: U32) -> I64:
    """Return numbers that sort by parent, and then by word."""
    return (np.asarray(parents, np.int64) - ROOT) << 32 | words


class Plan:
    """The tree of shards, numbered so that parents precede their children.

    It is made from a sample of the n-grams, in which shorter n-grams are padded on the left with NONE.
    """

    def __init__(self, sample: U32, vocab_size: int, bos: int, fan_out: int) -> None:
        self.vocab_size = vocab_size
        self.fan_out = fan_out
        self.shard_paths: list[ShardPath] = []
        top_order = sample.shape[1]

        # Each parent divides the word ids into ranges, each of which goes to one child.
        range_keys = []
        range_shards = []
        undivided = deque([_Undivided(ROOT, (), sample)])
        while undivided:
            parent, context, rows = undivided.popleft()
            words = rows[:, -2 - len(context)]  # the words just before the context
            first_child = len(self.shard_paths)
            shard_from_word = self._add_children(parent, context, words[words != NONE])
            range_keys.append(_keys(parent, np.array(list(shard_from_word), np.uint32)))
            range_shards.append(np.array(list(shard_from_word.values()), np.uint32))
            for child, path in enumerate(self.shard_paths[first_child:], first_child):
                if path.hub_word is None or path.hub_word == bos or path.first_order >= top_order:
                    continue
                undivided.append(_Undivided(child, (path.hub_word, *context), rows[words == path.hub_word]))
        self._range_keys = np.concatenate(range_keys)
        self._range_shards = np.concatenate(range_shards)

        parents = [path.parent for path in self.shard_paths]
        self.has_children: Bools = np.isin(np.arange(len(self.shard_paths)), parents)
        self.is_hub: Bools = np.array([path.hub_word is not None for path in self.shard_paths])

    def _add_children(self, parent: int, context: tuple[int, ...], sampled_words: U32) -> dict[int, int]:
        """Add a parent's child shards. Return the shard of each range of word ids, keyed by its first id."""

        def new_shard(hub_word: int | None = None) -> int:
            self.shard_paths.append(ShardPath(parent, context, hub_word))
            return len(self.shard_paths) - 1

        shard = new_shard()
        rows_in_shard = 0
        shard_from_word = {0: shard}
        words, rows_by_word = np.unique(sampled_words, return_counts=True)
        for word, rows in zip(words.tolist(), rows_by_word.tolist(), strict=True):
            if rows > SAMPLE_ROWS:
                shard_from_word[word] = new_shard(hub_word=word)
                shard_from_word[word + 1] = shard
            elif rows_in_shard + rows > SAMPLE_ROWS:
                shard = new_shard()
                rows_in_shard = rows
                shard_from_word[word] = shard
            else:
                rows_in_shard += rows
        return shard_from_word

    def __len__(self) -> int:
        return len(self.shard_paths)

    def by_depth(self) -> list[list[int]]:
        """Return the shards in layers: the children of the root, then their children, and so on."""
        layers: dict[int, list[int]] = {}
        for shard, path in enumerate(self.shard_paths):
            layers.setdefault(len(path.context), []).append(shard)
        return list(layers.values())

    def _children(self, parents: I64 | int, words: U32) -> U32:
        """Return the child to which each parent sends a word."""
        ranges = self._range_keys.searchsorted(_keys(parents, words), side="right") - 1
        return self._range_shards[ranges]

    def shards_of(self, ngrams: U32) -> U32:
        """Return the shard of each n-gram."""
        shards = self._children(ROOT, ngrams[:, -2])
        descending = np.flatnonzero(self.has_children.take(shards))  # rows that may go to a child
        for column in reversed(range(ngrams.shape[1] - 2)):
            words = ngrams[:, column]
            descending = descending[words[descending] != NONE]
            shards[descending] = self._children(shards[descending].astype(np.int64), words[descending])
            descending = descending[self.has_children.take(shards[descending])]
        return shards
