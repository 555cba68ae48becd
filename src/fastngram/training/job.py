"""The arguments that the four public functions share, and the choice between memory and shards.

The shards and their runners are imported only when they are used, so that other commands start sooner.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from fastngram import smoothing
from fastngram.base.caching import cached_property
from fastngram.base.errors import OptionError, nearest, one_of
from fastngram.base.parallel import thread_count
from fastngram.counts.corpus import VocabularyChoice
from fastngram.counts.counts import Counts, units_of
from fastngram.counts.ngram_counts import NgramCounts
from fastngram.counts.sources import Reading, gather
from fastngram.files.input import File, PathName
from fastngram.smoothing.method import Method
from fastngram.smoothing.options import SmoothingOptions
from fastngram.text.pieces import Tokenizer
from fastngram.text.sentences import Sentences
from fastngram.text.sources import FORMATS, Source, TextOptions, read_sentences
from fastngram.text.vocabulary import as_symbols
from fastngram.training.base import Recipe, Training
from fastngram.training.in_memory import InMemoryTraining
from fastngram.training.min_counts import MinCount, min_counts_by_order

if TYPE_CHECKING:
    from distributed import Client

    from fastngram.runners.interface import Runner
    from fastngram.training.shards.counting import ShardedCounts


class Smoothing(NamedTuple):
    """The arguments that say what to make of the counts."""

    method: type[Method]
    options: SmoothingOptions
    min_count: MinCount

    @classmethod
    def checked(cls, name: str, options: Mapping[str, object], min_count: MinCount) -> Smoothing:
        """Return the method of this name with its options, or refuse them before any text is read."""
        method = smoothing.method_named(name)
        given = {option: value for option, value in options.items() if value is not None}
        for option in given:
            cure = nearest(option, JOB_ARGUMENTS | {"smoothing", "min_count", "quantize", *method.OPTIONS})
            if cure and option not in SmoothingOptions._fields:
                raise OptionError(f"there is no option {option!r}; {cure}")
        smoothing.require_options_of(method, given)
        return cls(method, SmoothingOptions.checked(given), min_count)


@dataclass(frozen=True, kw_only=True)
class Job:
    """The arguments that say what to count, and where. `count` explains each."""

    source: Source | Counts
    order: int | None
    vocab: File | Iterable[str] | None
    vocab_size: int | None = None
    vocab_min_count: int | None = None
    encoding: str | None = None
    encoding_errors: str | None = None
    input_format: str | None = None
    column: str | None = None
    units: str | None = None
    tokenizer: Tokenizer | None = None
    unk: str | None = None
    threads: int | None = None
    memory: str | int | None = None
    temp_dir: PathName | None = None
    client: Client | None = None
    skip_bad: bool = False

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Job:
        """Return the job that some of a function's arguments describe."""
        return cls(**{name: value for name, value in arguments.items() if name in JOB_ARGUMENTS})

    @property
    def is_sharded(self) -> bool:
        """Say whether the work is done in shards. Counts that are in memory already stay there."""
        wants_shards = self.memory is not None or self.client is not None
        return wants_shards and not isinstance(self.source, Counts)

    @cached_property
    def text_options(self) -> TextOptions:
        """Return how to read text. Count files use none of it, but a model of them remembers the units."""
        if self.input_format is not None:
            one_of("input format", self.input_format, (*FORMATS, "counts"))
        text_format = None if self.input_format == "counts" else self.input_format
        given = TextOptions.of(
            self.encoding,
            self.encoding_errors,
            input_format=text_format,
            column=self.column,
            units=self.units,
            tokenizer=self.tokenizer,
            skip_bad=self.skip_bad,
        )
        given = replace(given, threads=self.threads)
        if isinstance(self.source, Counts):
            return given.or_units(units_of(self.source))
        return given

    def count(self) -> NgramCounts | ShardedCounts:
        """Return the counts of the source."""
        if self.is_sharded:
            return self._count_in_shards(min_count=None)
        return gather(self.source, self._reading(min_count=None))

    def training(self, wanted: Smoothing) -> Training:
        """Count the source and fit the method, and return what makes a model of the two."""
        if self.is_sharded:
            return self._training_in_shards(wanted)
        counts = gather(self.source, self._reading(wanted.min_count))
        text = self.text_options
        options = wanted.options
        if options.dev is not None:
            dev_ids = Sentences.encode(counts.vocab.table, read_sentences(options.dev, text))
            options = options._replace(dev_ids=dev_ids)
        min_counts = min_counts_by_order(wanted.min_count, counts.order)
        adjusted = wanted.method.adjusted(counts.by_level(min_counts), self.threads)
        fitted_to = replace(counts, counts=[level.counts for level in adjusted])
        method = wanted.method.fit(
            fitted_to if wanted.method.ADJUSTS_COUNTS else counts, options, self.threads
        )
        recipe = Recipe.of(counts, method, wanted.min_count, text.units_or_words)
        return InMemoryTraining(counts, adjusted, recipe, self.threads)

    def _training_in_shards(self, wanted: Smoothing) -> Training:
        from fastngram.training.shards.estimating import ShardedTraining, as_shardable

        shardable = as_shardable(wanted.method)
        counts = self._count_in_shards(wanted.min_count)
        method = shardable.fit_to_summary(counts.summary(shardable), wanted.options)
        recipe = Recipe.of(counts, method, wanted.min_count, self.text_options.units_or_words)
        return ShardedTraining(counts, recipe, self.temp_dir, self.threads)

    def _reading(self, min_count: MinCount) -> Reading:
        """Return how to read the source. Refuse a bad `min_count` before the work, if the order is known."""
        text = self.text_options
        vocab = None if self.vocab is None else as_symbols(self.vocab, text.encoding)
        reading = Reading(
            order=self.order,
            choice=VocabularyChoice(vocab, self.vocab_size, self.vocab_min_count, self.unk),
            text=text,
            insists_on_counts=self.input_format == "counts",
            threads=thread_count(self.threads),
        )
        if self.order:
            min_counts_by_order(min_count, self.order)
        return reading

    def _count_in_shards(self, min_count: MinCount) -> ShardedCounts:
        from fastngram.training.shards.counting import ShardedCounts

        assert not isinstance(self.source, Counts)
        return ShardedCounts(self.source, self._reading(min_count), self._runner(), min_count)

    def _runner(self) -> Runner:
        from fastngram.runners.cluster import DaskRunner
        from fastngram.runners.local import LocalRunner

        if self.client is not None:
            return DaskRunner(self.client, self.memory, self.temp_dir)
        return LocalRunner(self.memory or 0, self.temp_dir, self.threads)


JOB_ARGUMENTS = frozenset(field.name for field in fields(Job))
