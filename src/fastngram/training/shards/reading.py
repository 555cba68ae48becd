"""The two passes over the input: the first finds the vocabulary, and the second sends n-grams to shards."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import I64, U32, U64, chunks
from fastngram.base.limits import MAX_ORDER, NONE, START
from fastngram.base.progress import tracked
from fastngram.base.sums import add_at, tally
from fastngram.counts.corpus import WordCounter
from fastngram.counts.hash_counter import HashCounter
from fastngram.counts.sources import DEFAULT_ORDER, ListedOrders, Reading, TrainingData
from fastngram.runners.interface import Argument, Handle, Parts, Runner, fetch_parts
from fastngram.storage import count_files
from fastngram.storage.count_files import CountRows
from fastngram.strings.spans import Spans
from fastngram.text.markers import StrayMarkers
from fastngram.text.renumbering import renumber
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import SymbolTable, words_of
from fastngram.training.shards.blocks import NgramBlock
from fastngram.training.shards.pieces import pieces
from fastngram.training.shards.plan import Plan, sampling_rate
from fastngram.training.shards.shuffle import Routed, deliver, route, split

# The indices of the parts that reading a piece returns.
_SUMMARY = 0
_CONTENT = 1


class _PieceSummary(NamedTuple):
    """What the main process needs to know about a piece. Its word ids are indices into `words`."""

    words: Spans
    word_counts: U64
    stray_markers: StrayMarkers
    orders: ListedOrders
    samples: list[U32]  # samples of its n-grams of order 2 and above


class _Content(NamedTuple):
    """A piece as word ids, which are indices into `words`."""

    words: Spans
    ids: U32 | list[CountRows]  # a text, or the n-grams of count files from order 2


class FirstPass(NamedTuple):
    """What is known of the input once every piece has been read."""

    order: int
    highest_listed: int  # the highest order in the input; count files may stop below `order`
    vocab: SymbolTable
    unigram_counts: U64
    sample: U32  # a sample of the n-grams, with shorter n-grams padded on the left with NONE
    pieces: list[Handle]


def first_pass(data: TrainingData, reading: Reading, runner: Runner) -> FirstPass:
    """Read the input in pieces, which the runner persists, and return the statistics of the whole."""
    piece_handles = _read_pieces(data, reading, runner)
    seen = WordCounter()
    listed = ListedOrders()
    samples = []
    summaries: Iterator[_PieceSummary] = fetch_parts(
        runner, tracked("gathering the words", piece_handles), _SUMMARY
    )
    for summary in summaries:
        seen_ids = seen.add(summary.words, summary.word_counts, summary.stray_markers)
        listed.add(summary.orders)
        samples += [_renumbered(sample, seen_ids) for sample in summary.samples]
    count_files.check_totals(data.name, listed.totals)
    data.require_words(seen.counts)
    data.warn_of_words(seen)

    order = reading.order or listed.highest
    vocab, new_ids = reading.choice.decide(seen)
    unigram_counts = np.zeros(len(vocab), np.uint64)
    add_at(unigram_counts, new_ids, seen.counts)
    sample = _renumbered(_stacked(samples, order), new_ids)
    return FirstPass(order, listed.highest, vocab, unigram_counts, sample, piece_handles)


def _renumbered(ngrams: U32, new_ids: U32) -> U32:
    return renumber(ngrams.ravel(), new_ids).reshape(ngrams.shape)


def _stacked(blocks: list[U32], order: int) -> U32:
    """Return n-grams of several orders as one array, with shorter n-grams padded on the left with NONE."""
    widened = [np.empty((0, order), np.uint32)]
    for ngrams in blocks:
        missing = order - ngrams.shape[1]
        widened.append(np.pad(ngrams, ((0, 0), (missing, 0)), constant_values=NONE))
    return np.concatenate(widened)


def _read_pieces(data: TrainingData, reading: Reading, runner: Runner) -> list[Handle]:
    if data.is_counts:
        read = _read_counts
        order = reading.order or MAX_ORDER
        memory_per_byte = 8
        ngrams_per_row = 1
    else:
        read = _read_text
        order = reading.order or DEFAULT_ORDER
        memory_per_byte = 6 + 2 * order
        ngrams_per_row = order - 1  # a window counts at every order from 2
    rate = sampling_rate(runner.task_memory, ngrams_per_row)
    piece_bytes = runner.task_memory // memory_per_byte
    return runner.persist(read, ((piece, order, rate) for piece in pieces(data, piece_bytes, runner)))


class _Sampler:
    """A random sampler of rows. It is seeded, so that the same input always gets the same plan."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._random = np.random.default_rng(0)

    def rows(self, size: int) -> I64:
        """Return about `rate * size` random row numbers below `size`, drawn with replacement."""
        drawn = self._random.binomial(size, self._rate)
        return self._random.integers(max(size, 1), size=drawn, dtype=np.int64)


def _read_text(piece: Iterable[Spans], order: int, rate: float) -> Parts:
    seen = WordCounter()
    blocks = [Sentences.encode(seen.table, lines, skip_blank=True, grow=True) for lines in piece]
    text = Sentences.concatenate(blocks)
    tally(seen.counts, text.ids)
    sample = _windows(text.ids, _Sampler(rate).rows(len(text.ids)), order, seen.table.bos)
    words = words_of(seen.table)
    summary = _PieceSummary(words, seen.counts, text.stray_markers, ListedOrders(highest=order), [sample])
    return [summary, _Content(words, text.ids)]


def _read_counts(piece: Iterable[Spans], order: int, rate: float) -> Parts:
    seen = WordCounter()
    blocks: list[CountRows] = []
    for lines in piece:
        blocks += count_files.parse(lines, seen.table, order)
    sampler = _Sampler(rate)
    longer_blocks = []
    samples = []
    for block in blocks:
        if block.order == 1:
            add_at(seen.counts, block.words.ravel(), block.counts)
        elif len(block.counts):
            longer_blocks.append(block)
            samples.append(block.words[sampler.rows(len(block.counts))])
    words = words_of(seen.table)
    summary = _PieceSummary(words, seen.counts, seen.stray_markers, ListedOrders.of(blocks), samples)
    return [summary, _Content(words, longer_blocks)]


def _windows(ids: U32, positions: I64, order: int, bos: int) -> U32:
    """Return the window of `order` tokens that ends at each position, except at sentence starts.

    A window that reaches back past `<s>` is padded on the left with NONE.
    """
    ends = positions[ids.take(positions) < START]
    windows = np.empty((len(ends), order), np.uint32)
    is_past_start = np.zeros(len(ends), bool)
    for words_back in range(order):
        column = ids.take(ends - words_back, mode="clip")
        is_at_start = column == START
        column[is_at_start] = bos
        column[is_past_start] = NONE
        windows[:, -1 - words_back] = column
        is_past_start |= is_at_start
    return windows


def second_pass(read: FirstPass, plan: Plan, runner: Runner) -> list[Argument]:
    """Send the n-grams of all pieces to their shards, and return an argument for each shard's partitions."""
    shared_vocab = runner.broadcast(read.vocab)
    shared_plan = runner.broadcast(plan)
    tasks = [(runner.part(piece, _CONTENT), shared_vocab, shared_plan, read.order) for piece in read.pieces]
    senders = runner.persist(_scatter, tracked("dividing into shards", tasks))
    return deliver(runner, plan, senders)


def _scatter(content: _Content, vocab: SymbolTable, plan: Plan, order: int) -> Parts:
    new_ids = vocab.ids_or_unknown(content.words)
    if isinstance(content.ids, list):
        blocks = (NgramBlock(new_ids[rows.words], rows.counts) for rows in content.ids)
        return split(plan, route(plan, blocks))
    return split(plan, _routed_windows(renumber(content.ids, new_ids), plan, order, vocab.bos))


def _routed_windows(ids: U32, plan: Plan, order: int, bos: int) -> Iterator[Routed]:
    """Yield a text's windows with their shards.

    The windows for hubs are counted here first, since nothing else bounds how many a hub would receive.
    """
    hub_counter = HashCounter()  # keyed by (hub, last word), which is all that a hub needs of a window
    distinct_hub_windows = [np.empty((0, order), np.uint32)]
    for part in chunks(len(ids)):
        windows = _windows(ids, np.arange(part.start, part.stop, dtype=np.int64), order, bos)
        shards = plan.shards_of(windows)
        is_for_hub = plan.is_hub.take(shards)
        hub_windows = windows.compress(is_for_hub, axis=0)
        _, new_rows = hub_counter.add(shards[is_for_hub], hub_windows[:, -1].copy())
        distinct_hub_windows.append(hub_windows[new_rows])
        yield Routed(NgramBlock(windows.compress(~is_for_hub, axis=0), None), shards[~is_for_hub])
    hubs, _ = hub_counter.ngrams()
    yield Routed(NgramBlock(np.concatenate(distinct_hub_windows), hub_counter.counts()), hubs)
