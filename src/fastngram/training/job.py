"""Counting and training under their options, in memory or in shards.

The shards and their runners are imported only when they are used, so that other commands start sooner.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from fastngram import smoothing
from fastngram.base.caching import cached_property
from fastngram.base.errors import OptionError
from fastngram.base.flags import flag
from fastngram.base.options import given_names
from fastngram.base.parallel import thread_count
from fastngram.counts.corpus import VocabularyChoice
from fastngram.counts.counts import Counts, as_counted
from fastngram.counts.ngram_counts import NgramCounts
from fastngram.counts.sources import Reading, gather
from fastngram.counts.writing import write_counts
from fastngram.files.input import PathName
from fastngram.files.output import require_writable
from fastngram.models.model import Model
from fastngram.models.writers import ARPA, SavingOptions, save_model
from fastngram.smoothing.method import Method
from fastngram.smoothing.options import SmoothingOptions
from fastngram.text.options import TextOptions
from fastngram.text.sentences import Sentences
from fastngram.text.sources import Source, read_sentences
from fastngram.text.vocabulary import as_symbols
from fastngram.training.base import Recipe, Training
from fastngram.training.in_memory import InMemoryTraining
from fastngram.training.min_counts import MinCount, min_counts_by_order
from fastngram.training.options import CountFileOptions, CountingOptions, EstimationOptions

if TYPE_CHECKING:
    from distributed import Client

    from fastngram.runners.interface import Runner
    from fastngram.training.shards.counting import ShardedCounts


class Smoothing(NamedTuple):
    """A smoothing method with its options."""

    method: type[Method]
    options: SmoothingOptions
    min_count: MinCount = None

    @staticmethod
    def of(estimation: EstimationOptions, options: SmoothingOptions) -> Smoothing:
        """Return the chosen method. Raises OptionError if an option of another method was given."""
        method = smoothing.method_named(estimation.smoothing)
        smoothing.require_options_of(method, given_names(options))
        return Smoothing(method, options, estimation.min_count)


@dataclass(frozen=True)
class Job:
    """A source of counts, with how to read it and where to work."""

    source: Source | Counts
    counting: CountingOptions
    text: TextOptions
    threads: int | None
    client: Client | None = None

    def counts(self) -> Counts:
        """Return the counts of the source, in memory."""
        counts = self._count()
        if not isinstance(counts, NgramCounts):
            counts = counts.in_memory()
        return Counts(counts, self._text_options.units_or_words, self._text_options.normaliser)

    def count_to_file(self, output: PathName, options: CountFileOptions) -> dict[str, Any]:
        """Write the counts of the source, and return their info."""
        if options.format != "srilm" and self._is_sharded:
            raise OptionError(
                "the sections format is sorted as a whole, so it is not supported with "
                f"{flag('--memory')} or {flag('--scheduler', keyword='client')}"
            )
        require_writable(output)
        counts = self._count()
        if isinstance(counts, NgramCounts):
            write_counts(output, counts, options.format, self.threads)
        else:
            counts.save(output)
        return counts.info()

    def model(self, wanted: Smoothing) -> Model:
        """Return a model of the source."""
        return Model(self._training(wanted).model())

    def train_to_file(self, wanted: Smoothing, output: PathName, saving: SavingOptions) -> dict[str, Any]:
        """Write a model of the source, and return its info."""
        writer = saving.writer_for(output)
        if writer.needs_backoff_form or saving.quantize:
            wanted.method.require_backoff_form(wanted.options)
        training = self._training(wanted)
        if writer is ARPA:  # which is written an order at a time, with no model in memory
            writer.warn_of_loss(self._text_options.normaliser)
            return training.save_arpa(output)
        model = training.model(bool(saving.quantize))
        save_model(model, output, replace(saving, quantize=None), self.threads)
        return model.info()

    @property
    def _is_sharded(self) -> bool:
        """Say whether the work is done in shards. Counts that are in memory already stay there."""
        wants_shards = self.counting.memory is not None or self.client is not None
        return wants_shards and not isinstance(self.source, Counts)

    @property
    def _insists_on_counts(self) -> bool:
        return self.text.input_format == "counts"

    @cached_property
    def _text_options(self) -> TextOptions:
        """Return how to read text. Count files need none of that, but a model of them remembers it."""
        input_format = None if self._insists_on_counts else self.text.input_format
        options = replace(self.text, input_format=input_format, threads=self.threads)
        if isinstance(self.source, Counts):
            return as_counted(self.source, options)
        return options

    def _count(self) -> NgramCounts | ShardedCounts:
        if self._is_sharded:
            return self._count_in_shards(wanted=None)
        return gather(self.source, self._reading(wanted=None))

    def _training(self, wanted: Smoothing) -> Training:
        """Count the source and fit the method, and return the training that makes a model of both."""
        if self._is_sharded:
            return self._training_in_shards(wanted)
        counts = gather(self.source, self._reading(wanted))
        options = wanted.options
        if options.dev is not None:
            dev_ids = Sentences.encode(counts.vocab.table, read_sentences(options.dev, self._text_options))
            options = replace(options, dev_ids=dev_ids)
        min_counts = min_counts_by_order(wanted.min_count, counts.order)
        adjusted = wanted.method.adjusted(counts.by_level(min_counts), self.threads)
        fitted_to = counts
        if wanted.method.ADJUSTS_COUNTS:
            fitted_to = replace(counts, counts=[level.counts for level in adjusted])
        method = wanted.method.fit(fitted_to, options, self.threads)
        recipe = Recipe.of(counts, method, wanted.min_count, self._text_options)
        return InMemoryTraining(counts, adjusted, recipe, self.threads)

    def _training_in_shards(self, wanted: Smoothing) -> Training:
        from fastngram.training.shards.estimating import ShardedTraining, as_shardable

        shardable = as_shardable(wanted.method)
        counts = self._count_in_shards(wanted)
        method = shardable.fit_to_summary(counts.summary(shardable), wanted.options)
        recipe = Recipe.of(counts, method, wanted.min_count, self._text_options)
        return ShardedTraining(counts, recipe, self.counting.temp_dir, self.threads)

    def _reading(self, wanted: Smoothing | None) -> Reading:
        """Return how to read the source. Refuse a bad `min_count` before the work, if the order is known."""
        counting = self.counting
        vocab = None if counting.vocab is None else as_symbols(counting.vocab, self.text.encoding)
        reading = Reading(
            order=counting.order,
            choice=VocabularyChoice(vocab, counting.vocab_size, counting.vocab_min_count, counting.unk),
            text=self._text_options,
            insists_on_counts=self._insists_on_counts,
            threads=thread_count(self.threads),
            is_for_model=wanted is not None,
        )
        if counting.order and wanted is not None:
            min_counts_by_order(wanted.min_count, counting.order)
        return reading

    def _count_in_shards(self, wanted: Smoothing | None) -> ShardedCounts:
        from fastngram.training.shards.counting import ShardedCounts

        assert not isinstance(self.source, Counts)
        min_count = None if wanted is None else wanted.min_count
        return ShardedCounts(self.source, self._reading(wanted), self._runner(), min_count)

    def _runner(self) -> Runner:
        from fastngram.runners.cluster import DaskRunner
        from fastngram.runners.local import LocalRunner

        if self.client is not None:
            return DaskRunner(self.client, self.counting.memory, self.counting.temp_dir)
        return LocalRunner(self.counting.memory or 0, self.counting.temp_dir, self.threads)
