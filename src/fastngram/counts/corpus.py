"""Training text as one array of ids, and the choice of its vocabulary."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fastngram.base import _sums
from fastngram.base.arrays import U32, U64, Growing
from fastngram.base.errors import OptionError, whole_number
from fastngram.base.limits import NONE
from fastngram.base.parallel import ordered_map
from fastngram.text._words import WordTable
from fastngram.text.sentences import Sentences
from fastngram.text.spans import Spans
from fastngram.text.vocabulary import UPPER_UNK, Vocabulary, intern, open_table, words_of


class WordCensus:
    """The words met so far, with their counts."""

    def __init__(self) -> None:
        self.table = open_table()
        self.stray_markers = 0
        self._counts = Growing(np.uint64)

    @property
    def counts(self) -> U64:
        return self._counts.at_least(self.table.size)

    def add(self, words: Spans, counts: U64, stray_markers: int = 0) -> U32:
        """Take in another census, and give the ids that its words have here."""
        ids = intern(words, self.table)[1]
        _sums.add_at(self.counts, ids, counts)
        self.stray_markers += stray_markers
        return ids

    def encode(self, blocks: Iterable[Spans], threads: int | None) -> list[tuple[U32, U32]]:
        """Each block in the ids of its own table, which is small and needs no lock; and their ids here."""
        return [
            (sentences.ids, self.add(words_of(table), counts, sentences.stray_markers))
            for table, counts, sentences in ordered_map(_encode_alone, blocks, threads)
        ]


def _encode_alone(lines: Spans) -> tuple[WordTable, U64, Sentences]:
    table = open_table(room=min(2 * len(lines) + 8, 1 << 15))
    sentences = Sentences.encode(table, lines, skip_blank=True, grow=True)
    counts = np.zeros(table.size, np.uint64)
    _sums.tally(counts, sentences.ids)
    return table, counts, Sentences.concatenate([sentences])  # without the room that was left spare


@dataclass(frozen=True)
class VocabularyChoice:
    """A given vocabulary, or else the training words: all of them, or the frequent ones."""

    given: Vocabulary | None = None
    size: int | None = None
    min_count: int | None = None

    def __post_init__(self) -> None:
        for name, value in (("vocab_size", self.size), ("vocab_min_count", self.min_count)):
            if value is not None:
                whole_number(name, value, 1)
                if self.given is not None:
                    raise OptionError(f"give either a vocabulary or {name}, not both")

    def narrow(self, vocab: Vocabulary, counts: U64) -> Vocabulary:
        if self.given is not None:
            return self.given
        special = [vocab._unk, vocab._bos, vocab._eos]
        keep = counts >= (self.min_count or 0)
        keep[special] = False
        if self.size is not None:
            candidates = np.flatnonzero(keep)
            keep[candidates[np.argsort(~counts[candidates], kind="stable")[self.size :]]] = False
        keep[special] = True
        return vocab if keep.all() else Vocabulary._of(vocab._words[keep])

    def decide(self, census: WordCensus) -> tuple[Vocabulary, U32]:
        """The vocabulary, and its ids for the words of the census."""
        table, words, counts = census.table, words_of(census.table), census.counts
        rows = np.arange(table.size)
        upper = table.id(UPPER_UNK)
        if upper != NONE and counts[table.unk] == census.stray_markers:  # the text spells it <UNK> alone
            rows[table.unk] = upper
            rows = np.delete(rows, upper)
        every = Vocabulary._over(table) if len(rows) == table.size else Vocabulary._of(words[rows])
        vocab = self.narrow(every, counts[rows])
        return vocab, rows.astype(np.uint32) if vocab._table is table else vocab._ids_or_unknown(words)
