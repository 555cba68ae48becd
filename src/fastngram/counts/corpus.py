"""Training text as one array of ids, and the choice of its vocabulary."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import U32, U64, GrowingArray
from fastngram.base.errors import OptionError, warn, whole_number
from fastngram.base.flags import flag
from fastngram.base.limits import NONE
from fastngram.base.parallel import ordered_map
from fastngram.base.sums import add_at, tally
from fastngram.strings.spans import Spans
from fastngram.text.markers import StrayMarkers
from fastngram.text.renumbering import renumber
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import BOS, EOS, UPPER_UNK, SymbolTable, intern, open_table, words_of
from fastngram.text.unknown_words import commonest, other_unknown_in
from fastngram.text.word_table import WordTable


class WordCounter:
    """The words seen so far, with their counts."""

    def __init__(self) -> None:
        self.table = open_table()
        self.stray_markers = StrayMarkers()
        self._counts = GrowingArray(np.uint64)

    @property
    def counts(self) -> U64:
        """Return the count of each word in the table."""
        return self._counts.at_least(self.table.size)

    def add(self, words: Spans, counts: U64, stray_markers: StrayMarkers) -> U32:
        """Add words that were counted elsewhere, and return their ids in this counter."""
        _, ids = intern(words, self.table)
        add_at(self.counts, ids, counts)
        self.stray_markers += stray_markers
        return ids

    def encode(self, blocks: Iterable[Spans], threads: int | None) -> U32:
        """Count the words in some blocks of lines, and return the whole text as ids.

        Each block is first encoded with a word table of its own, which is small and needs no lock.
        """
        ids = GrowingArray(np.uint32)
        for block in ordered_map(_count_block, blocks, threads):
            new_ids = self.add(words_of(block.table), block.counts, block.sentences.stray_markers)
            ids.extend(renumber(block.sentences.ids, new_ids))
        return ids.values


class _CountedBlock(NamedTuple):
    table: WordTable
    counts: U64  # of each word of the table
    sentences: Sentences


def _count_block(lines: Spans) -> _CountedBlock:
    table = open_table(capacity=min(2 * len(lines) + 8, 1 << 15))
    sentences = Sentences.encode(table, lines, skip_blank=True, grow=True)
    counts = np.zeros(table.size, np.uint64)
    tally(counts, sentences.ids)
    return _CountedBlock(table, counts, sentences)


@dataclass(frozen=True)
class VocabularyChoice:
    """The choice of vocabulary: a given vocabulary, all the training words, or the frequent words."""

    given: SymbolTable | None = None
    size: int | None = None
    min_count: int | None = None
    unk: str | None = None

    def __post_init__(self) -> None:
        for name, value in (("vocab_size", self.size), ("vocab_min_count", self.min_count)):
            if value is not None:
                whole_number(name, value, 1)
                if self.given is not None:
                    raise OptionError(f"give either a vocabulary or {name}, not both")
        if self.unk is not None:
            is_one_word = self.unk.split() == [self.unk]
            if not is_one_word or self.unk in (BOS, EOS):
                raise OptionError(f"unk must be one word, and no sentence marker, not {self.unk!r}")

    def decide(self, seen: WordCounter) -> tuple[SymbolTable, U32]:
        """Return the vocabulary, and the id in it of each word that was seen."""
        table = seen.table
        words = words_of(table)
        upper_unk = table.id(UPPER_UNK)
        # Stray sentence markers are counted as <unk>, so any higher count means that the text has <unk>.
        text_has_lower_unk = seen.counts[table.unk] != seen.stray_markers.count
        if upper_unk == NONE or text_has_lower_unk:
            vocab = self.narrow(SymbolTable(table), seen.counts)
        else:  # <UNK> takes the place of <unk>
            seen_ids = np.arange(table.size)
            seen_ids[table.unk] = upper_unk
            seen_ids = np.delete(seen_ids, upper_unk)
            vocab = self.narrow(SymbolTable.of(words[seen_ids]), seen.counts[seen_ids])
        if vocab.table is table:
            return vocab, np.arange(table.size, dtype=np.uint32)
        return vocab, vocab.ids_or_unknown(words)

    def narrow(self, vocab: SymbolTable, counts: U64) -> SymbolTable:
        """Return the chosen vocabulary for a text that has these words, with these counts."""
        if self.given is None:
            return self._frequent(vocab, counts).with_unknown(self.unk)
        given = self.given.with_unknown(self.unk)
        if self.unk is None:
            _warn_of_other_unknowns(given)
        words = counts.sum() - counts[vocab.eos]
        oov_counts = np.where(given.ids(vocab.words) == NONE, counts, 0)
        oov = oov_counts.sum()
        if 2 * oov > words:
            warn(
                f"{oov:,} of the text's {words:,} words are not in the vocabulary, "
                f"such as {commonest(vocab.words, oov_counts)}; "
                "check that both have the same case, spelling and units"
            )
        return given

    def _frequent(self, vocab: SymbolTable, counts: U64) -> SymbolTable:
        """Return the vocabulary of the special words, and of the words within `min_count` and `size`."""
        special = [vocab.unk, vocab.bos, vocab.eos, vocab.id_or_unknown(self.unk or vocab.unknown)]
        keep = counts >= (self.min_count or 0)
        keep[special] = False
        if self.size is not None:
            candidates = np.flatnonzero(keep)
            descending = np.argsort(~counts[candidates], kind="stable")  # ~ reverses unsigned numbers
            keep[candidates[descending[self.size :]]] = False
        keep[special] = True
        if keep.all():
            return vocab
        return SymbolTable.of(vocab.words[keep], vocab.unknown)


def _warn_of_other_unknowns(vocab: SymbolTable) -> None:
    if word := other_unknown_in(vocab):
        warn(
            f"the vocabulary has {word}, taken for an ordinary word beside {vocab.unknown}; "
            f"if it is the unknown word, give {flag('--unk', word)}"
        )
