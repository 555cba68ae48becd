"""Reading a user's source (text, count files or `Counts`) into counts over the chosen vocabulary."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from fastngram.base.arrays import F64, U64
from fastngram.base.errors import InputError, warn, whole_number
from fastngram.base.flags import flag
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
from fastngram.text.options import TextOptions
from fastngram.text.renumbering import renumber
from fastngram.text.sources import Source, describe, files_or_sentences, line_blocks, no_sentences
from fastngram.text.symbols import SymbolTable, words_of
from fastngram.text.text_file import TextFile
from fastngram.text.unknown_words import commonest
from fastngram.text.warning_signs import carry_punctuation, is_punctuation_split_off

DEFAULT_ORDER = 3
_FEWEST_RAW_WORDS = 3
_RAW_SHARE = 0.04  # of words with punctuation; prose has three times that, and abbreviations alone give less
_MAX_BLANK_BYTES = 1000  # a file that starts with more white space than this may still have words after it


@dataclass(frozen=True)
class Reading:
    """How to read a source. If `order` is None, text gets the default order and counts keep their own."""

    order: int | None
    choice: VocabularyChoice
    text: TextOptions
    insists_on_counts: bool = False
    threads: int | None = None
    is_for_model: bool = False

    def __post_init__(self) -> None:
        if self.order is not None:
            whole_number("order", self.order, 1, MAX_ORDER)


class TrainingData:
    """A source that is all text or all count files. It can be read only once."""

    def __init__(self, source: Source, reading: Reading) -> None:
        self.name = describe(source)
        self.options = reading.text
        self._insists_on_counts = reading.insists_on_counts
        self._is_for_model = reading.is_for_model
        self._files, self.sentences = files_or_sentences(source, self.options)
        self._first: Input | None = None
        self.is_counts = False
        if self._files:  # the first file stays open, because a pipe cannot be opened twice
            self._first = open_input(self._files[0], self.options.encoding)
            self.is_counts = self._holds_counts(self._first)

    def _holds_counts(self, file: Input) -> bool:
        if self._insists_on_counts:
            return True
        options = self.options.for_file(file)
        insists_on_text = options.input_format is not None or options.column is not None
        return not insists_on_text and count_files.is_count_file(file)

    def files(self) -> Iterator[Input]:
        """Yield each file, open. Raise an error if text and count files are mixed."""
        files = [] if self._first is None else [self._first, *self._files[1:]]
        bad_records = BadRecords(self.options.skip_bad)
        for file in in_turn(files):
            with open_input(file, self.options.encoding) as opened:
                opened.bad_records = bad_records
                if not self.options.for_file(opened).insists_on_lines:
                    opened.refuse_model("text or counts")
                is_empty = not opened.head.strip() and len(opened.head) < _MAX_BLANK_BYTES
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

    def warn_of_words(self, seen: WordCounter) -> None:
        """Warn of stray markers, and of a raw text that a model is to be made of."""
        seen.stray_markers.warn()
        if self._is_for_model and not self.is_counts:
            self._warn_if_raw(seen)

    def _warn_if_raw(self, seen: WordCounter) -> None:
        if self.options.normalize or self.options.units_or_words.splits_words:
            return
        words = words_of(seen.table)
        punctuated = seen.counts * carry_punctuation(words)
        share = punctuated.sum() / max(seen.counts.sum() - seen.counts[seen.table.eos], 1)
        is_common = share >= _RAW_SHARE and punctuated.sum() >= _FEWEST_RAW_WORDS
        if is_common and not is_punctuation_split_off(words, seen.counts, punctuated):
            warn(
                f"{self.name}: {share:.0%} of the words carry punctuation, "
                f"such as {commonest(words, punctuated)}, and will match no recogniser's words; "
                f"give {flag('--normalize', 'spoken')}, "
                f"or {flag('--normalize', 'none')} if that is meant"
            )

    def require_words(self, unigram_counts: U64) -> None:
        """Raise an error if the source had no words."""
        if unigram_counts.any():
            return
        if self.is_counts:
            raise InputError(f"{self.name}: no unigram counts; a count file needs every order {IF_TEXT}")
        raise no_sentences(self.name, self.options)


@dataclass
class ListedOrders:
    """The orders and totals of some lines of count files, which are read in memory or in shards."""

    highest: int = 1  # includes lines that are not stored: padded n-grams, and counts of zero
    totals: F64 = field(default_factory=lambda: np.zeros(MAX_ORDER))  # the sum of the counts, by order

    @classmethod
    def of(cls, blocks: list[CountRows]) -> ListedOrders:
        """Return the orders of the blocks that `count_files.parse` gave."""
        highest = max((block.order for block in blocks), default=1)
        return cls(highest, count_files.order_totals(blocks))

    def add(self, other: ListedOrders) -> None:
        """Add the orders and totals of more lines."""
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
    seen = WordCounter()
    ids = seen.encode(data.blocks(), reading.threads)
    data.require_words(seen.counts)
    data.warn_of_words(seen)
    vocab, new_ids = reading.choice.decide(seen)
    unigram_counts = np.zeros(len(vocab), np.uint64)
    add_at(unigram_counts, new_ids, seen.counts)
    renumber(ids, new_ids, out=ids)
    return count_text(vocab, ids, unigram_counts, reading.order or DEFAULT_ORDER, reading.threads)


def _read_count_files(data: TrainingData, reading: Reading) -> NgramCounts:
    seen = WordCounter()
    counter = NgramCounter()
    listed = ListedOrders()
    for lines in data.blocks():
        rows = list(count_files.parse(lines, seen.table, reading.order or MAX_ORDER))
        listed.add(ListedOrders.of(rows))
        counter.add_counts(rows)
    count_files.check_totals(data.name, listed.totals)

    counts = NgramCounts.of(SymbolTable(seen.table), counter)
    data.require_words(counts.unigram_counts)
    gaps = count_gaps(data.name, counts.by_level())
    counts = counts.at_order(reading.order or listed.highest, data.name)

    seen.counts[:] = counts.unigram_counts
    vocab, new_ids = reading.choice.decide(seen)
    if vocab.table is not seen.table:
        counts = counts.renumbered(vocab, new_ids)
        if gaps:  # count again over the chosen vocabulary, so that the warning is the same as from shards
            gaps = count_gaps(data.name, counts.by_level())
    warn_of_gaps(data.name, gaps)
    return counts


def count_gaps(name: str, levels: list[LevelCounts]) -> int:
    """Return the number of gaps, as check_sums() defines them, between each level and the next."""
    return sum(check_sums(name, shorter, longer) for shorter, longer in pairwise(levels))


def check_sums(name: str, shorter: LevelCounts, longer: LevelCounts) -> int:
    """Return the number of *gaps*: n-grams whose count exceeds the summed counts of their left extensions.

    In the complete counts of a text, c(hw) is the sum of c(vhw) over all v. Raise an error if it is less.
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
    """Warn if check_sums() found any gaps."""
    if gaps:
        warn(
            f"{name}: {gaps:,} n-grams lack some of the longer ones that end in them, as after a cut-off, a "
            "truncated file or a merge of different orders; the model will differ from that of the text"
        )
