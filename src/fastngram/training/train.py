"""count() and train(), in memory or in shards."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from fastngram.base.errors import OptionError, one_of
from fastngram.base.keywords import checks_keywords
from fastngram.counts.counts import Counts
from fastngram.counts.ngram_counts import NgramCounts
from fastngram.counts.writing import write_counts
from fastngram.files.input import File, PathName
from fastngram.files.output import require_writable
from fastngram.models.model import Model
from fastngram.models.quantizing import wants_quantizing
from fastngram.smoothing import DEFAULT_METHOD
from fastngram.storage import arpa_writer, count_files
from fastngram.text.pieces import Tokenizer
from fastngram.text.sources import Source
from fastngram.training.job import JOB_ARGUMENTS, Job, Smoothing


@checks_keywords()
def count(
    source: Source | Counts,
    order: int | None = None,
    vocab: File | Iterable[str] | None = None,
    *,
    vocab_size: int | None = None,
    vocab_min_count: int | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    input_format: str | None = None,
    column: str | None = None,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
    unk: str | None = None,
    threads: int | None = None,
    memory: str | int | None = None,
    temp_dir: PathName | None = None,
    client: Any = None,
    skip_bad: bool = False,
) -> Counts:
    """Count the n-grams of text, or add up count files.

    The result is in memory even if the work is done in shards, which count_to_file() avoids.

    Args:
        source: Text or count files: a path, an open file, or an iterable of `Path`s or of sentences. Or
            `Counts`.
        order: The length of the longest n-grams; by default 3 for text, and their own for counts.
        vocab: The words, or a file of them; by default those of the text. Others become the unknown word.
        vocab_size: Keep only so many of the most frequent words.
        vocab_min_count: Keep only the words that were seen so often.
        encoding: Of files without a byte-order mark; by default UTF-8.
        encoding_errors: "replace" goes on past bytes that are not valid, with a warning.
        input_format: "text", "kaldi", "jsonl", "csv", "tsv", "parquet" or "counts"; by default told from the
            content.
        column: The field of a table or of JSON that holds the text.
        units: "chars" makes each code point a token. A binary model remembers that.
        tokenizer: A SentencePiece model or its file, whose pieces are the tokens. A binary model keeps it.
        unk: The spelling of the unknown word.
        threads: How many to use; by default the usable cores.
        memory: Work in shards within this budget, such as "400M" or "8G".
        temp_dir: Where shards wait; by default the system's temporary folder.
        client: A `dask.distributed.Client`, to work in shards on its cluster.
        skip_bad: Leave out the records of JSON or a table that cannot be read, with one warning.
    """
    job = Job.among(locals())
    counts = job.count()
    if not isinstance(counts, NgramCounts):
        counts = counts.in_memory()
    return Counts(counts, job.text_options.units_or_words)


def train(
    source: Source | Counts,
    order: int | None = None,
    smoothing: str = DEFAULT_METHOD,
    vocab: File | Iterable[str] | None = None,
    *,
    min_count: int | Sequence[int] | None = None,
    vocab_size: int | None = None,
    vocab_min_count: int | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    input_format: str | None = None,
    column: str | None = None,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
    unk: str | None = None,
    threads: int | None = None,
    memory: str | int | None = None,
    temp_dir: PathName | None = None,
    client: Any = None,
    skip_bad: bool = False,
    **options: Any,
) -> Model:
    """Train a model.

    Args:
        source: Text or count files: a path, an open file, or an iterable of `Path`s or of sentences. Or
            `Counts`.
        order: The length of the longest n-grams; by default 3 for text, and their own for counts.
        smoothing: "kneser-ney", "witten-bell", "absolute", "katz", "good-turing", "jelinek-mercer",
            "plus-delta", "mle" or "stupid-backoff".
        vocab: The words, or a file of them; by default those of the text. Others become the unknown word.
        min_count: Drop rarer n-grams: one number for all orders from 2, or a list from order 1.
        vocab_size: Keep only so many of the most frequent words.
        vocab_min_count: Keep only the words that were seen so often.
        encoding: Of files without a byte-order mark; by default UTF-8.
        encoding_errors: "replace" goes on past bytes that are not valid, with a warning.
        input_format: "text", "kaldi", "jsonl", "csv", "tsv", "parquet" or "counts"; by default told from the
            content.
        column: The field of a table or of JSON that holds the text.
        units: "chars" makes each code point a token. A binary model remembers that.
        tokenizer: A SentencePiece model or its file, whose pieces are the tokens. A binary model keeps it.
        unk: The spelling of the unknown word.
        threads: How many to use; by default the usable cores.
        memory: Work in shards within this budget, such as "400M" or "8G".
        temp_dir: Where shards wait; by default the system's temporary folder.
        client: A `dask.distributed.Client`, to work in shards on its cluster.
        skip_bad: Leave out the records of JSON or a table that cannot be read, with one warning.
        **options: The method's own: `delta` (plus-delta), `discount` (kneser-ney, absolute), `cutoff` (katz,
            good-turing), `alpha` (stupid-backoff), or `dev`, a text to fit jelinek-mercer on.
    """
    job = Job.among(locals())
    wanted = Smoothing.checked(smoothing, options, min_count)
    return Model(job.training(wanted).model())


@checks_keywords(count)
def count_to_file(
    source: Source | Counts,
    output: PathName,
    order: int | None = None,
    vocab: File | Iterable[str] | None = None,
    *,
    format: str = "srilm",
    **options: Any,
) -> dict[str, Any]:
    """Do count(...).save(output), but streamed when the work is in shards. Return the counts' info().

    Args:
        source: Text or count files: a path, an open file, or an iterable of `Path`s or of sentences. Or
            `Counts`.
        output: The count file, compressed if it ends in .gz, .bz2, .xz or .zst.
        order: The length of the longest n-grams; by default 3 for text, and their own for counts.
        vocab: The words, or a file of them; by default those of the text. Others become the unknown word.
        format: "srilm", or "sections", which cannot be written in shards.
        **options: The other keywords of count(), such as `memory`.
    """
    job = Job(source=source, order=order, vocab=vocab, **options)
    one_of("count format", format, count_files.FORMATS)
    if format != "srilm" and job.is_sharded:
        raise OptionError(
            "the sections format is sorted as a whole, so it is not supported with --memory or --scheduler"
        )
    require_writable(output)
    counts = job.count()
    if isinstance(counts, NgramCounts):
        write_counts(output, counts, format, job.threads)
    else:
        counts.save(output)
    return counts.info()


def train_to_file(
    source: Source | Counts,
    output: PathName,
    order: int | None = None,
    smoothing: str = DEFAULT_METHOD,
    vocab: File | Iterable[str] | None = None,
    *,
    min_count: int | Sequence[int] | None = None,
    quantize: int | None = None,
    model_format: str | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Do train(...).save(output), but faster for ARPA, and streamed from shards. Return the model's info().

    Args:
        source: Text or count files: a path, an open file, or an iterable of `Path`s or of sentences. Or
            `Counts`.
        output: ARPA if the name ends in .arpa (compressed or not), else the binary format.
        order: The length of the longest n-grams; by default 3 for text, and their own for counts.
        smoothing: "kneser-ney", "witten-bell", "absolute", "katz", "good-turing", "jelinek-mercer",
            "plus-delta", "mle" or "stupid-backoff".
        vocab: The words, or a file of them; by default those of the text. Others become the unknown word.
        min_count: Drop rarer n-grams: one number for all orders from 2, or a list from order 1.
        quantize: 8 for a binary model with one byte for each weight, as in `Model.save`.
        model_format: "arpa" or "binary", whatever the name.
        **options: The other keywords of train(), such as `memory` or `delta`.
    """
    job = Job.among(locals() | options)
    is_quantized = wants_quantizing(quantize, output, model_format)
    require_writable(output)
    is_arpa = arpa_writer.is_arpa(output, model_format)
    method_options = {name: value for name, value in options.items() if name not in JOB_ARGUMENTS}
    wanted = Smoothing.checked(smoothing, method_options, min_count)
    if is_arpa or is_quantized:
        wanted.method.require_backoff_form(wanted.options)

    if is_arpa:
        return job.training(wanted).save_arpa(output)
    model = Model(job.training(wanted).model(is_quantized))
    model.save(output, model_format=model_format, threads=job.threads)
    return model.info()
