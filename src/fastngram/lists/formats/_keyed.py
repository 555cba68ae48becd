"""The shared reader for formats whose texts and scores are in separate tables, each in any order."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, I64, Bools, offsets_of
from fastngram.lists.lists import Lists
from fastngram.strings.packed import PackedStrings
from fastngram.strings.spans import Spans
from fastngram.text.symbols import intern, words_of
from fastngram.text.word_table import WordTable

_RANK_LIMIT = 1 << 31  # more than the length of any list


class Keyed(NamedTuple):
    """Lines of a table, each with a key that identifies its hypothesis."""

    keys: I64  # the utterance's number * _RANK_LIMIT + the rank, which sorts by utterance and then by rank
    rest: Spans  # the rest of each line, after its key

    @staticmethod
    def of(utterances: WordTable, names: Spans, ranks: F64 | float, rest: Spans) -> Keyed:
        """Return the lines with their keys. Utterance names that are new are added to `utterances`."""
        is_rank = (ranks >= 0) & (ranks < _RANK_LIMIT) & (ranks == np.floor(ranks))
        rest.require((names.lengths > 0) & is_rank, "expected a key such as `utterance-1`, then words")
        _, numbers = intern(names, utterances)
        return Keyed(numbers.astype(np.int64) * _RANK_LIMIT + np.int64(ranks), rest)

    @staticmethod
    def concatenate(parts: Sequence[Keyed]) -> Keyed:
        keys = np.concatenate([np.empty(0, np.int64), *(part.keys for part in parts)])
        return Keyed(keys, Spans.concatenate([part.rest for part in parts]))


class KeyedScores(NamedTuple):
    """The lines of a table of scores, and the score that was read from each line."""

    lines: Keyed
    values: F64


def join_by_key(utterances: WordTable, texts: Keyed, columns: dict[str, KeyedScores]) -> Lists:
    """Return the lists, with each text joined to its scores. Utterances are in order of first appearance."""
    text_order = np.argsort(texts.keys, kind="stable")
    keys = texts.keys[text_order]
    text = texts.rest[text_order]
    text[1:].require(keys[1:] != keys[:-1], "this hypothesis is there twice; give one set of lists at a time")

    joined = {}
    for name, column in columns.items():
        score_order = np.argsort(column.lines.keys, kind="stable")
        score_keys = column.lines.keys[score_order]
        if not np.array_equal(score_keys, keys):
            has_text = np.isin(column.lines.keys, keys)
            column.lines.rest.require(
                has_text, "this score belongs to no hypothesis; is the text file whole?"
            )
            text.require(_occur_once(keys, score_keys), f"this hypothesis needs exactly one {name} score")
        joined[name] = column.values[score_order]
    offsets = offsets_of(np.bincount(keys // _RANK_LIMIT))
    return Lists(PackedStrings(words_of(utterances)), offsets, text, joined)


def _occur_once(keys: I64, sorted_keys: I64) -> Bools:
    """Return whether each key occurs exactly once in `sorted_keys`."""
    counts = sorted_keys.searchsorted(keys, side="right") - sorted_keys.searchsorted(keys)
    is_once: Bools = counts == 1
    return is_once
