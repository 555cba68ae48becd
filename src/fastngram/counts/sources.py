"""From what users give (text, count files, or counts) to counts over the vocabulary that they chose."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from fastngram.base.arrays import F64, U64
from fastngram.base.errors import InputError, warn, whole_number
from fastngram.base.limits import MAX_ORDER
from fastngram.base.sums import add_at
from fastngram.counts.corpus import VocabularyChoice, WordCounter
from fastngram.counts.counts import Counts, arrays_of
from fastngram.counts.from_ngrams import NgramCounter
from fastngram.counts.from_text import count_text
from fastngram.counts.level_counts import LevelCounts
from fastngram.counts.ngram_counts import NgramCounts
from fastngram.files.input import Input, in_turn, open_input
from fastngram.files.skipping import BadRecords
from fastngram.storage import count_files
from fastngram.storage.count_files import IF_TEXT, CountRows
from fastngram.strings.spans import Spans
from fastngram.text.renumbering import renumber
from fastngram.text.sources import (
    Source,
    TextFile,
    TextOptions,
    describe,
    files_or_sentences,
    line_blocks,
    no_sentences,
)
from fastngram.text.symbols import SymbolTable

DEFAULT_ORDER = 3
_MOST_BLANK_BYTES = 1000  # a longer blank head may have words after it


@dataclass(frozen=True)
class Reading:
    """How to read a source. With no order, text gets the default and counts keep their own."""

    order: int | None
    choice: VocabularyChoice
    text: TextOptions
    insists_on_counts: bool = False
    threads: int | None = None

    def __post_init__(self) -> None:
        if self.order is not None:
            whole_number("order", self.order, 1, MAX_ORDER)


class TrainingData:
    """A source that is all text or all count files, to be read once."""

    def __init__(self, source: Source, reading: Reading) -> None:
        self.name = describe(source)
        self.options = reading.text
        self._insists_on_counts = reading.insists_on_counts
        self._files, self.sentences = files_or_sentences(source, self.options.column)
        self._first: Input | None = None
        self.is_counts = False
        if self._files:  # the first stays open, because a pipe cannot be opened twice
            self._first = open_input(self._files[0], self.options.encoding)
            self.is_counts = self._holds_counts(self._first)

    def _holds_counts(self, file: Input) -> bool:
        if self._insists_on_counts:
            return True
        insists_on_text = self.options.input_format is not None or self.options.column is not None
        return not insists_on_text and count_files.is_count_file(file)

    def files(self) -> Iterator[Input]:
        """Yield each file while it is open, once it is known to be of the same kind as the first."""
        files = [] if self._first is None else [self._first, *self._files[1:]]
        bad_records = BadRecords(self.options.skip_bad)
        for file in in_turn(files):
            with open_input(file, self.options.encoding) as opened:
                opened.bad_records = bad_records
                if not self.options.insists_on_lines:
                    opened.refuse_model("text or counts")
                is_empty = not opened.head.strip() and len(opened.head) < _MOST_BLANK_BYTES
                if is_empty and len(files) > 1:
                    warn(f"{opened.name} is empty")
                elif self._holds_counts(opened) != self.is_counts:
                    raise opened.error(
                        "text and count files cannot be mixed; count the text, then merge the counts"
                    )
                elif self.is_counts:
                    opened.read_as("counts")
                    if not self._insists_on_counts:
                        count_files.warn_if_doubtful(opened)
                yield opened
        bad_records.warn()

    def blocks(self) -> Iterator[Spans]:
        """Yield all lines of the source, a block at a time."""
        for file in self.files():
            yield from lines_of(file, self.is_counts, self.options)
        yield from line_blocks(self.sentences, self.options)

    def require_words(self, unigram_counts: U64) -> None:
        """Raise an error if the source had no words."""
        if unigram_counts.any():
            return
        if self.is_counts:
            raise InputError(f"{self.name}: no unigram counts; a count file needs every order {IF_TEXT}")
        raise no_sentences(self.name)


@dataclass
class ListedOrders:
    """What some lines of count files say of their orders, whether they are read in memory or in shards."""

    highest: int = 1  # a line counts even if it is not stored, as padding and a count of zero are not
    totals: F64 = field(default_factory=lambda: np.zeros(MAX_ORDER))  # of the counts, by order

    @classmethod
    def of(cls, blocks: list[CountRows]) -> ListedOrders:
        """Return the orders of the blocks that `count_files.parse` gave."""
        highest = max((block.order for block in blocks), default=1)
        return cls(highest, count_files.order_totals(blocks))

    def add(self, other: ListedOrders) -> None:
        """Take in the orders of further lines."""
        self.highest = max(self.highest, other.highest)
        self.totals += other.totals


def lines_of(file: Input, is_counts: bool, options: TextOptions) -> Iterator[Spans]:
    """Return the blocks of lines of a count file, or of sentences of a text file."""
    if is_counts:
        return count_files.count_lines(file)
    return TextFile(file, options).blocks()


def gather(source: Source | Counts, reading: Reading) -> NgramCounts:
    """Return the counts of a source, at the order and over the vocabulary that `reading` asks for."""
    if isinstance(source, Counts):
        return _narrow_counts(arrays_of(source), reading)
    data = TrainingData(source, reading)
    if data.is_counts:
        return _read_count_files(data, reading)
    return _read_text(data, reading)


def _narrow_counts(counts: NgramCounts, reading: Reading) -> NgramCounts:
    counts = counts.at_order(reading.order or counts.order, "the counts")
    vocab = reading.choice.narrow(counts.vocab, counts.unigram_counts)
    if vocab is counts.vocab:
        return counts
    return counts.renumbered(vocab, vocab.ids_or_unknown(counts.vocab.words))


def _read_text(data: TrainingData, reading: Reading) -> NgramCounts:
    met = WordCounter()
    ids = met.encode(data.blocks(), reading.threads)
    data.require_words(met.counts)
    met.stray_markers.warn()
    vocab, new_ids = reading.choice.decide(met)
    unigram_counts = np.zeros(len(vocab), np.uint64)
    add_at(unigram_counts, new_ids, met.counts)
    renumber(ids, new_ids, out=ids)
    return count_text(vocab, ids, unigram_counts, reading.order or DEFAULT_ORDER, reading.threads)


def _read_count_files(data: TrainingData, reading: Reading) -> NgramCounts:
    met = WordCounter()
    counter = NgramCounter()
    listed = ListedOrders()
    for lines in data.blocks():
        rows = list(count_files.parse(lines, met.table, reading.order or MAX_ORDER))
        listed.add(ListedOrders.of(rows))
        counter.add_counts(rows)
    count_files.check_totals(data.name, listed.totals)

    counts = NgramCounts.of(SymbolTable(met.table), counter)
    data.require_words(counts.unigram_counts)
    gaps = count_gaps(data.name, counts.by_level())
    counts = counts.at_order(reading.order or listed.highest, data.name)

    met.counts[:] = counts.unigram_counts
    vocab, new_ids = reading.choice.decide(met)
    if vocab.table is not met.table:
        counts = counts.renumbered(vocab, new_ids)
        if gaps:  # the warning counts n-grams over the chosen vocabulary, which is all that shards see
            gaps = count_gaps(data.name, counts.by_level())
    warn_of_gaps(data.name, gaps)
    return counts


def count_gaps(name: str, levels: list[LevelCounts]) -> int:
    """Return the sum of check_sums() over each level and the next."""
    return sum(check_sums(name, shorter, longer) for shorter, longer in pairwise(levels))


def check_sums(name: str, shorter: LevelCounts, longer: LevelCounts) -> int:
    """Return how many n-grams are more frequent than their left extensions together.

    In the counts of a whole text the two are equal. An n-gram that is rarer than its extensions is an error.
    """
    extended = np.zeros(shorter.size, np.uint64)
    add_at(extended, longer.suffix, longer.counts)
    if (extended > shorter.counts).any() or not longer.counts.all():
        raise InputError(
            f"{name}: some n-grams of order {shorter.order} or {longer.order} are missing, or rarer than "
            f"longer ones that contain them; a count file needs every order whole {IF_TEXT}"
        )
    return int(np.count_nonzero((extended < shorter.counts) & ~shorter.initial))


def warn_of_gaps(name: str, gaps: int) -> None:
    """Warn of the n-grams that check_sums() counted, if there are any."""
    if gaps:
        warn(
            f"{name}: {gaps:,} n-grams lack some of the longer ones that end in them, as after a cut-off, a "
            "truncated file or a merge of different orders; the model will differ from that of the text"
        )
