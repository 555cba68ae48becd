"""The public functions that count and train, which wrap a `Job`."""

from __future__ import annotations

from typing import Any

from fastngram import signatures
from fastngram.base.keywords import public
from fastngram.counts.counts import Counts
from fastngram.files.input import PathName
from fastngram.models.model import Model
from fastngram.models.writers import SavingOptions
from fastngram.smoothing.options import SmoothingOptions
from fastngram.text.sources import Source
from fastngram.training.job import Job, Smoothing
from fastngram.training.options import CorpusOptions, CountFileOptions, CountingOptions, EstimationOptions


@public(signatures.count, positional=("source", "order", "vocab"))
def count(
    source: Source | Counts,
    *,
    threads: int | None = None,
    client: Any = None,
    counting: CountingOptions,
    text: CorpusOptions,
) -> Counts:
    """Count the n-grams of text, or add up count files.

    The result is in memory even if the work is done in shards, which count_to_file() avoids.

    Args:
        source (file, iterable or Counts): Text or count files: a path, an open file, or an iterable of
            `Path`s or of sentences. Or `Counts`.
        threads (int, optional): How many threads to use. Default: the usable cores.
        client (dask.distributed.Client, optional): Work in shards on its cluster.

    Returns:
        Counts: The counts of all n-grams up to the order.

    Examples:
        >>> counts = fg.count(["add the salt", "add the oil"], order=2)
        >>> dict(counts.ngrams())["add", "the"]
        2
    """
    return Job(source, counting, text, threads, client).counts()


@public(signatures.train, positional=("source", "order", "smoothing", "vocab"))
def train(
    source: Source | Counts,
    *,
    threads: int | None = None,
    client: Any = None,
    estimation: EstimationOptions,
    method: SmoothingOptions,
    counting: CountingOptions,
    text: CorpusOptions,
) -> Model:
    """Train a model.

    Args:
        source (file, iterable or Counts): Text or count files: a path, an open file, or an iterable of
            `Path`s or of sentences. Or `Counts`.
        threads (int, optional): How many threads to use. Default: the usable cores.
        client (dask.distributed.Client, optional): Work in shards on its cluster.

    Returns:
        Model: The model, in memory.

    Examples:
        >>> model = fg.train(["add the salt", "add the oil"], order=2, smoothing="mle")
        >>> model.prob("salt", "add the")
        0.5
    """
    return Job(source, counting, text, threads, client).model(Smoothing.of(estimation, method))


@public(signatures.count_to_file, positional=("source", "output", "order", "vocab"))
def count_to_file(
    source: Source | Counts,
    output: PathName,
    *,
    threads: int | None = None,
    client: Any = None,
    writing: CountFileOptions,
    counting: CountingOptions,
    text: CorpusOptions,
) -> dict[str, Any]:
    """Do count(...).save(output), but stream the counts to the file when the work is done in shards.

    Args:
        source (file, iterable or Counts): Text or count files: a path, an open file, or an iterable of
            `Path`s or of sentences. Or `Counts`.
        output (path): The count file, which is compressed if its name ends in .gz, .bz2, .xz or .zst.
        threads (int, optional): How many threads to use. Default: the usable cores.
        client (dask.distributed.Client, optional): Work in shards on its cluster.

    Returns:
        dict: What `Counts.info` returns.

    Examples:
        >>> fg.count_to_file(["add the salt", "add the oil"], "text.counts", order=2)["tokens"]
        8
    """
    return Job(source, counting, text, threads, client).count_to_file(output, writing)


@public(signatures.train_to_file, positional=("source", "output", "order", "smoothing", "vocab"))
def train_to_file(
    source: Source | Counts,
    output: PathName,
    *,
    threads: int | None = None,
    client: Any = None,
    estimation: EstimationOptions,
    method: SmoothingOptions,
    saving: SavingOptions,
    counting: CountingOptions,
    text: CorpusOptions,
) -> dict[str, Any]:
    """Do train(...).save(output), but faster for ARPA, and streamed when the work is done in shards.

    Args:
        source (file, iterable or Counts): Text or count files: a path, an open file, or an iterable of
            `Path`s or of sentences. Or `Counts`.
        output (path): The model's file: ARPA if its name ends in .arpa, OpenFst's G if in .fst, and else
            binary.
        threads (int, optional): How many threads to use. Default: the usable cores.
        client (dask.distributed.Client, optional): Work in shards on its cluster.

    Returns:
        dict: What `Model.info` returns.

    Examples:
        >>> fg.train_to_file(["add the salt", "add the oil"], "model.arpa", order=2)["ngrams"]
        [7, 6]
    """
    job = Job(source, counting, text, threads, client)
    return job.train_to_file(Smoothing.of(estimation, method), output, saving)
