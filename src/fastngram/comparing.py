"""Orders x smoothing methods x training sizes, with one count for each size."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from fastngram import smoothing
from fastngram.base.errors import InputError, OptionError, warn, whole_number
from fastngram.base.limits import MAX_ORDER
from fastngram.base.progress import tracked
from fastngram.files.input import File, name_of
from fastngram.lists.nbest import NBest
from fastngram.models.model import Model, id_model_of
from fastngram.rescoring.report import Rescored
from fastngram.rescoring.rescore import rescore
from fastngram.rescoring.tuning import tune
from fastngram.text.pieces import as_keywords
from fastngram.text.sources import Source, TextOptions, read_sentences
from fastngram.text.vocabulary import as_symbols, vocabulary_of
from fastngram.training.train import count, train


def compare(
    text: File,
    test: File | None,
    lists: Sequence[NBest],
    rescoring: Mapping[str, Any],
    *,
    orders: Sequence[int],
    methods: Sequence[str],
    sizes: Sequence[int | None],
    vocab: File | None,
    vocab_size: int | None,
    vocab_min_count: int | None,
    reading: TextOptions,
    threads: int | None,
    **options: Any,
) -> Iterator[dict[str, Any]]:
    """Yield a row for each model. Each of `options` goes to the methods that take it."""
    if not (orders and methods and sizes):
        raise OptionError("give at least one order, smoothing method and size")
    if rescoring["lm_weight"] is None and rescoring["word_penalty"] is not None:
        raise OptionError("a word penalty needs an LM weight; without both, both are tuned")
    top_order = max(whole_number("order", order, 1, MAX_ORDER) for order in orders)
    options["dev"] = options["dev"] and read_sentences(options["dev"], reading)
    options_by_method = {method: _options_for(method, options) for method in methods}
    sentences = read_sentences(text, reading)
    held_out = None if test is None else read_sentences(test, reading)
    words = None if vocab is None else vocabulary_of(as_symbols(vocab, reading.encoding))
    vocabularies = set()
    checked_sizes = [len(sentences) if size is None else whole_number("size", size, 1) for size in sizes]
    for size in checked_sizes:
        if size > len(sentences):
            warn(f"{name_of(text)} has only {len(sentences):,} sentences, so size {size:,} takes them all")
        counts = count(
            sentences[:size],
            top_order,
            words,
            vocab_size=vocab_size,
            vocab_min_count=vocab_min_count,
            **as_keywords(reading.units_or_words),
            threads=threads,
        )
        vocabularies.add(counts.vocab)
        pairs = list(product(methods, orders))
        for method, order in tracked(f"models of {counts.sentences:,} sentences", pairs):
            model = train(counts, order, method, threads=threads, **options_by_method[method])
            row: dict[str, Any] = {"sentences": counts.sentences, "smoothing": method, "order": order}
            if held_out is not None:
                row |= _perplexity(model, held_out, threads)
            if lists:
                row |= _word_errors(model, lists, encoding=reading.encoding, threads=threads, **rescoring)
            yield row
    if held_out is not None and len(vocabularies) > 1:
        warn("each size has its own vocabulary, so perplexities cannot be compared; give one with --vocab")


def _options_for(method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in smoothing.options_of(method)}


def _perplexity(model: Model, held_out: Source, threads: int | None) -> dict[str, Any]:
    """Return the columns of a row that are about the test text. Stupid backoff has None in them."""
    names = ("perplexity", "perplexity_excluding_oov", "tokens", "oov")
    if not id_model_of(model).description.gives_probabilities:
        return dict.fromkeys(names)
    measured = model.perplexity(held_out, threads)
    return {name: getattr(measured, name) for name in names}


def _word_errors(
    model: Model, lists: Sequence[NBest], lm_weight: float | None, word_penalty: float | None, **settings: Any
) -> dict[str, Any]:
    """Return the columns of a row that are about the lists. Without an LM weight, they are tuned on."""
    result: Rescored
    if lm_weight is None:
        result = tune(lists, model, **settings)
    else:
        result = rescore(lists, model, lm_weight, word_penalty, **settings)
    if result.report is None:
        raise InputError("a WER needs references, and the lists carry none; give them with --ref")
    return {
        "wer": result.report.wer,
        "errors": result.report.errors,
        "first_pass_wer": result.report.first_pass_wer,
        "lm_weight": result.parameters.lm_weight,
        "word_penalty": result.parameters.word_penalty,
    }
