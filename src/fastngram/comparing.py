"""Comparing orders, smoothing methods and training sizes. The text is counted once for each size."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

from fastngram import smoothing
from fastngram.base.errors import InputError, OptionError, real_number, warn, whole_number
from fastngram.base.flags import flag
from fastngram.base.limits import MAX_ORDER
from fastngram.base.options import given_names, option
from fastngram.base.pipeline import Pipeline
from fastngram.base.progress import tracked
from fastngram.files.input import File, name_of
from fastngram.models.model import Model, id_model_of
from fastngram.parameters.total import TotalOptions
from fastngram.rescoring.options import OutputOptions, TuningOptions
from fastngram.rescoring.rescore import choose_best
from fastngram.rescoring.results import Rescored
from fastngram.rescoring.sources import Batch
from fastngram.rescoring.total import total_of
from fastngram.rescoring.tuning import tune_on
from fastngram.smoothing.options import SmoothingOptions
from fastngram.text.options import TextOptions
from fastngram.text.sources import Source, read_sentences
from fastngram.text.vocabulary import as_symbols, vocabulary_of
from fastngram.training.job import Job, Smoothing
from fastngram.training.options import CountingOptions, VocabularyOptions
from fastngram.word_errors.options import ErrorOptions


class Grid(NamedTuple):
    """The models to compare: one for each order, method and size."""

    orders: Sequence[int]
    methods: Sequence[str]
    sizes: Sequence[int | None]  # in sentences; None for all
    smoothing: SmoothingOptions  # of which each method reads its own
    vocabulary: VocabularyOptions


@dataclass(frozen=True, kw_only=True)
class ComparedTotalOptions(TotalOptions):
    """The total of each model that is compared. The models remember the units that they were trained in."""

    lm_weight: float = option(
        1.0,
        "What each model's log10 probability is multiplied by.",
        check=real_number,
        default_in_words="tuned for each on these lists, with the word penalty",
    )
    units: None = None
    tokenizer: None = None
    params: None = None


class Rescoring(NamedTuple):
    """The lists or lattices that give each model its WER. Without a given LM weight, each model is tuned."""

    batches: list[Batch]
    replaced: Model | None
    total: TotalOptions
    errors: ErrorOptions
    report: TuningOptions

    def word_errors(self, model: Model, threads: int | None) -> dict[str, Any]:
        """Return the columns of a row that are about the lists."""
        total = total_of(model, self.replaced, self.total, self.errors, self.report.encoding)
        result: Rescored
        if "lm_weight" in given_names(self.total):
            result = choose_best(
                Pipeline(self.batches), total, self.report, None, OutputOptions(), threads=threads
            )
        else:
            result = tune_on(Pipeline(self.batches), total, self.report, threads)
        if result.report is None:
            ref_flag = flag("--ref", keyword="refs")
            raise InputError(f"a WER needs references, and the lists carry none; give them with {ref_flag}")
        return {
            "wer": result.report.wer,
            "errors": result.report.errors,
            "first_pass_wer": result.report.first_pass_wer,
            "lm_weight": result.parameters.lm_weight,
            "word_penalty": result.parameters.word_penalty,
        }


def compare(
    text: File, test: File | None, grid: Grid, rescoring: Rescoring, reading: TextOptions, threads: int | None
) -> Iterator[dict[str, Any]]:
    """Yield a row for each model, with its perplexity on the test text and its WER on any lists."""
    if not (grid.orders and grid.methods and grid.sizes):
        raise OptionError("give at least one order, smoothing method and size")
    given = given_names(rescoring.total)
    if "word_penalty" in given and "lm_weight" not in given:
        raise OptionError("a word penalty needs an LM weight; without both, both are tuned")
    counting = _counting_options(grid, reading)
    dev = None if grid.smoothing.dev is None else read_sentences(grid.smoothing.dev, reading)
    options = replace(grid.smoothing, dev=dev)
    methods = {name: Smoothing(smoothing.method_named(name), options) for name in grid.methods}
    sentences = read_sentences(text, reading)
    held_out = None if test is None else read_sentences(test, reading)
    in_units = TextOptions(
        units=reading.units_or_words, normalize=reading.normalize, language=reading.language
    )
    vocabularies = set()
    sizes = [len(sentences) if size is None else whole_number("size", size, 1) for size in grid.sizes]
    for size in sizes:
        if size > len(sentences):
            warn(f"{name_of(text)} has only {len(sentences):,} sentences, so size {size:,} takes them all")
        counts = Job(sentences[:size], counting, in_units, threads).counts()
        vocabularies.add(counts.vocab)
        pairs = list(product(grid.methods, grid.orders))
        for method, order in tracked(f"models of {counts.sentences:,} sentences", pairs):
            model = Job(counts, CountingOptions(order=order), in_units, threads).model(methods[method])
            row: dict[str, Any] = {"sentences": counts.sentences, "smoothing": method, "order": order}
            if held_out is not None:
                row |= _perplexity(model, held_out, threads)
            if rescoring.batches:
                row |= rescoring.word_errors(model, threads)
            yield row
    if held_out is not None and len(vocabularies) > 1:
        warn(
            "each size has its own vocabulary, so perplexities cannot be compared; "
            f"give one with {flag('--vocab')}"
        )


def _counting_options(grid: Grid, reading: TextOptions) -> CountingOptions:
    """Return how to count for the highest order. A file of words is read here, once for all sizes."""
    vocab = grid.vocabulary.vocab
    return CountingOptions(
        order=max(whole_number("order", order, 1, MAX_ORDER) for order in grid.orders),
        vocab=None if vocab is None else vocabulary_of(as_symbols(vocab, reading.encoding)),
        vocab_size=grid.vocabulary.vocab_size,
        vocab_min_count=grid.vocabulary.vocab_min_count,
    )


def _perplexity(model: Model, held_out: Source, threads: int | None) -> dict[str, Any]:
    """Return the columns of a row that are about the test text. Stupid backoff has None in them."""
    names = ("perplexity", "perplexity_excluding_oov", "tokens", "oov")
    if not id_model_of(model).description.gives_probabilities:
        return dict.fromkeys(names)
    measured = model.perplexity(held_out, threads)
    return {name: getattr(measured, name) for name in names}
