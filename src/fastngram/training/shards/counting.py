"""The counts of a source, in shards. This process keeps only the words and their counts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from fastngram.base.limits import MAX_ORDER
from fastngram.base.progress import tracked
from fastngram.counts.counts_of_counts import counts_of_counts
from fastngram.counts.from_ngrams import NgramCounter
from fastngram.counts.level_counts import LevelCounts
from fastngram.counts.ngram_counts import NgramCounts, counts_info, low_order_error
from fastngram.counts.sources import Reading, TrainingData, warn_of_gaps
from fastngram.files.input import PathName
from fastngram.files.output import write_file
from fastngram.runners.interface import Argument, Handle, Runner, Task, fetch_parts, identity
from fastngram.smoothing.kneser_ney import with_adjusted_counts
from fastngram.smoothing.method import HIGHEST_SUMMARISED_COUNT, CountSummary, Method
from fastngram.storage import count_files
from fastngram.storage.count_files import CountRows
from fastngram.strings.spans import Spans
from fastngram.tables.levels import unigram_level
from fastngram.text.sources import Source
from fastngram.training.min_counts import MinCount, min_counts_by_order
from fastngram.training.shards import shard
from fastngram.training.shards.levels import Settings, ShardLevel, kept_ngrams
from fastngram.training.shards.plan import Plan
from fastngram.training.shards.reading import first_pass, second_pass

R = TypeVar("R")


class ShardedCounts:
    """Counted shards, which a runner persists. A unigram model needs no shards, and so has no plan."""

    def __init__(self, source: Source, reading: Reading, runner: Runner, min_count: MinCount) -> None:
        data = TrainingData(source, reading)
        scanned = first_pass(data, reading, runner)
        self.runner = runner
        self.order = scanned.order
        self.vocab = scanned.vocab
        self.unigram_counts = scanned.unigram_counts
        self.settings = Settings(
            source_name=data.name,
            is_text=not data.is_counts,
            min_counts=min_counts_by_order(min_count, self.order),
            vocab_size=len(self.vocab),
            bos=self.vocab.bos,
        )

        self.plan: Plan | None = None
        self._handles: dict[int, Handle] = {}  # by shard
        if self.order > 1:
            self.plan = Plan(scanned.sample, len(self.vocab), self.vocab.bos, runner.fan_out)
            partitions_by_shard = second_pass(scanned, self.plan, runner)
            scanned.pieces.clear()  # so that the runner frees them before the shards need the space
            self._count_shards(self.plan, partitions_by_shard)

        self._statistics = self._total_statistics()
        # Count files may stop short of the order only if no sentence has longer n-grams.
        stops_short = scanned.highest_listed < self.order
        if stops_short and self._statistics.highest_inner_order == scanned.highest_listed:
            raise low_order_error(data.name, scanned.highest_listed, self.order)
        self.sizes: list[int] = [len(self.vocab), *self._statistics.sizes[1:].tolist()]  # for each order
        self._bigrams = self._unigram_extensions()
        warn_of_gaps(data.name, self._statistics.gaps + self._unigram_gaps())

    def _count_shards(self, plan: Plan, partitions_by_shard: list[Argument]) -> None:
        """Count the deepest shards first, since a hub needs the word sums of its children."""
        children: defaultdict[int, list[Handle]] = defaultdict(list)

        def task(number: int) -> Task:
            word_sums = self.runner.gather_part(children[number], shard.WORD_SUMS)
            return partitions_by_shard[number], word_sums, plan.shard_paths[number], self.settings

        for layer in reversed(plan.by_depth()):
            results = self.runner.persist(shard.count, map(task, tracked("counting shards", layer)))
            for number, handle in zip(layer, results, strict=True):
                self._handles[number] = handle
                children[plan.shard_paths[number].parent].append(handle)

    def _total_statistics(self) -> shard.ShardStatistics:
        total = shard.ShardStatistics.empty(self.order)
        for statistics in fetch_parts(
            self.runner, tracked("counting shards", self._handles.values()), shard.STATISTICS
        ):
            total.add(statistics)
        return total

    def _unigram_extensions(self) -> shard.Extensions:
        """Return the unigrams' left extensions. The top-level shards are like children of the unigrams."""
        top_shards = [self._handles[number] for number in self.shards_with(order=2)]
        return shard.Extensions(len(self.vocab), fetch_parts(self.runner, top_shards, shard.WORD_SUMS))

    def _unigram_gaps(self) -> int:
        if self.order == 1:
            return 0
        every_word = np.arange(len(self.vocab), dtype=np.uint32)
        return self._bigrams.gaps(self.settings.source_name, self.unigram_level(), every_word)

    def unigram_level(self, adjusted: bool = False) -> LevelCounts:
        """Return the unigrams as smoothing takes them, with Kneser-Ney's adjusted counts if asked."""
        unigrams = NgramCounts(self.vocab, [unigram_level(len(self.vocab))], [self.unigram_counts])
        (level,) = unigrams.by_level(self.settings.min_counts)
        if adjusted and self.order > 1:
            return with_adjusted_counts(level, self._bigrams.words_before.copy())
        return level

    def summary(self, method: type[Method]) -> CountSummary:
        """Return the summary of the counts to which this method is fitted."""
        by_order = []
        if method.ADJUSTS_COUNTS:
            unigrams = self.unigram_level(adjusted=True)
            by_order.append(counts_of_counts(unigrams.counts, HIGHEST_SUMMARISED_COUNT))
            by_order.extend(self._statistics.adjusted_counts_of_counts[1:])
        return CountSummary(self.order, len(self.vocab), by_order)

    def _orders_of(self, number: int) -> range:
        assert self.plan
        return self.plan.shard_paths[number].orders(self.order)

    def shards_with(self, order: int) -> list[int]:
        """Return the numbers of the shards that have n-grams of this order."""
        return [number for number in sorted(self._handles) if order in self._orders_of(number)]

    def levels(self, number: int, up_to_order: int = MAX_ORDER) -> list[Argument]:
        """Return arguments that refer to the levels of a shard."""
        levels = []
        for part, order in enumerate(self._orders_of(number), shard.FIRST_LEVEL):
            if order <= up_to_order:
                levels.append(self.runner.part(self._handles[number], part))
        return levels

    def info(self) -> dict[str, Any]:
        """Return the summary that `Counts.info` returns."""
        seen_words = int(np.count_nonzero(self.unigram_counts))
        return counts_info(self.vocab, self.unigram_counts, [seen_words, *self.sizes[1:]])

    def _map(self, work: Callable[[CountRows], R]) -> Iterator[R]:
        """Yield the result of `work` on each block of the seen n-grams, by order and then by shard."""
        seen_words = np.flatnonzero(self.unigram_counts).astype(np.uint32)
        yield work(CountRows(seen_words[:, None], self.unigram_counts[seen_words]))
        shared_work = self.runner.broadcast(work)
        for order in range(2, self.order + 1):
            tasks = ((shared_work, *self.levels(number, order)) for number in self.shards_with(order))
            yield from self.runner.fetch(_apply_to_counts, tasks)

    def save(self, path: PathName) -> None:
        """Write the counts in SRILM's format, a shard at a time."""
        sentences = int(self.unigram_counts[self.vocab.eos])
        lines = self._map(partial(_count_lines, self.vocab.words))
        write_file(path, chain([count_files.sentence_starts(sentences)], lines))

    def in_memory(self) -> NgramCounts:
        """Return all the counts as arrays."""
        counter = NgramCounter(self.order)
        counter.add_counts(self._map(identity))
        return NgramCounts.of(self.vocab, counter)


def _apply_to_counts(work: Callable[[CountRows], R], *levels: ShardLevel) -> R:
    """Return the result of `work` on the n-grams of the last level."""
    rows, words = kept_ngrams(levels, min_count=1)
    return work(CountRows(words, levels[-1].counts[rows].astype(np.uint64)))


def _count_lines(vocab: Spans, rows: CountRows) -> bytes:
    return bytes(count_files.format_lines(vocab, rows))
