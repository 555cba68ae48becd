"""Hotword phrases as an Aho-Corasick automaton over bytes, which finds all of them in one pass."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, U8, U32


class Hotwords(NamedTuple):
    """A state stands for the longest suffix of the text that is a prefix of some phrase.

    Attributes:
        column_of_byte: The column of each byte in `next_state`. It is 0 for a byte that is in no phrase.
        next_state: The transitions, by state and column.
        completed: For each state, the number of words in the phrases that end there.
        partial_bonus: For each state, the share of a phrase's words that is granted in advance, so that a
            search does not prune the phrase before its end.
        start: The state at the start of a text.
    """

    column_of_byte: U8
    next_state: U32
    completed: U32
    partial_bonus: F64
    start: int


@dataclass
class _TrieNode:
    children: dict[int, int] = field(default_factory=dict)  # states, by column
    completed: int = 0
    partial_bonus: float = 0.0


def hotwords_of(phrases: Sequence[str]) -> Hotwords:
    """Return the automaton of some distinct phrases, which match whole words only."""
    patterns = [f" {phrase} ".encode() for phrase in phrases]
    used_bytes = sorted(set(b" ").union(*patterns))
    column_of_byte = np.zeros(256, np.uint8)
    column_of_byte[used_bytes] = np.arange(1, len(used_bytes) + 1)
    trie = _trie_of(patterns, column_of_byte)

    # A state has the transitions and the matches of its failure state, besides its own.
    next_state = np.zeros((len(trie), len(used_bytes) + 1), np.uint32)
    waiting = deque([(0, 0)])
    while waiting:
        state, failure_state = waiting.popleft()
        node = trie[state]
        next_state[state] = next_state[failure_state]
        node.completed += trie[failure_state].completed
        node.partial_bonus = max(node.partial_bonus, trie[failure_state].partial_bonus)
        for column, child in node.children.items():
            waiting.append((child, int(next_state[state, column])))
            next_state[state, column] = child
    return Hotwords(
        column_of_byte,
        next_state,
        completed=np.array([node.completed for node in trie], np.uint32),
        partial_bonus=np.array([node.partial_bonus for node in trie]),
        start=int(next_state[0, column_of_byte[ord(" ")]]),
    )


def _trie_of(patterns: Sequence[bytes], column_of_byte: U8) -> list[_TrieNode]:
    """Return the nodes of the patterns' trie, by state. Each pattern starts and ends with a space."""
    trie = [_TrieNode()]
    for pattern in patterns:
        words = len(pattern.split())
        node = trie[0]
        for matched_bytes, column in enumerate(column_of_byte[list(pattern)].tolist()):
            after_first_space = max(matched_bytes - 1, 0)
            node.partial_bonus = max(node.partial_bonus, words * after_first_space / (len(pattern) - 1))
            if column not in node.children:
                node.children[column] = len(trie)
                trie.append(_TrieNode())
            node = trie[node.children[column]]
        node.completed = words
    return trie
