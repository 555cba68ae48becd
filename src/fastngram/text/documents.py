"""Reading documents from files or Python objects, as blocks of texts that keep their line breaks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeAlias, cast

from fastngram import records
from fastngram.base.errors import one_of
from fastngram.base.pipeline import Pipeline, Task
from fastngram.files.input import File, in_turn, open_input
from fastngram.files.skipping import BadRecords
from fastngram.normalisation.ccnet import CCNet
from fastngram.normalisation.steps import Step
from fastngram.records.whole import Documents
from fastngram.strings.spans import Spans
from fastngram.text.options import TextOptions
from fastngram.text.sources import Source, files_or_sentences
from fastngram.text.text_file import TextFile

Normalizer: TypeAlias = Callable[[str], str] | Step  # a user's function, or one of NORMALIZERS

NORMALIZERS = {"ccnet": CCNet()}
DocumentSource: TypeAlias = "Source | Iterable[str | None]"

# CCNet and RedPajama keep the text in "raw_content", and The Stack in "content".
FIELDS = (*records.TEXT_FIELDS, "raw_content", "content")
_BATCH = 1024  # how many documents that are given as Python objects go into one block


def normalizer_of(normalize: str | Normalizer | None) -> Normalizer | None:
    """Return the normaliser that the user has named or given, if any."""
    if normalize is None or callable(normalize):
        return normalize
    return NORMALIZERS[one_of("normalization", normalize, tuple(NORMALIZERS))]


def normalized(texts: Spans, normalizer: Normalizer | None) -> Spans:
    """Return the documents after the normaliser, or unchanged if it is None."""
    if normalizer is None:
        return texts
    if isinstance(normalizer, Step):
        return normalizer.apply(texts)
    results = list(map(normalizer, texts.to_list()))
    if not all(isinstance(result, str) for result in results):
        raise TypeError("a function for `normalize` must return a string")
    return Spans.from_strings(results)


def documents_in_files(
    files: Sequence[File],
    options: TextOptions,
    bad_records: BadRecords,
    threads: int | None,
    new_field: str | None = None,
) -> Pipeline[Documents]:
    """Return the documents, a block at a time.

    If a `new_field` is given, each block also has its records, ready for that field to be added.
    """

    def tasks() -> Iterator[Task[Documents]]:
        for file in in_turn(files):
            with open_input(file, options.encoding) as opened:
                opened.bad_records = bad_records
                if not options.insists_on_lines:
                    opened.refuse_model("documents")
                yield from TextFile(opened, options, FIELDS).documents(new_field, threads)

    return Pipeline.of_tasks(tasks())


def document_texts(source: DocumentSource, options: TextOptions, threads: int | None) -> Iterator[Spans]:
    """Yield the texts of files or of Python strings. A missing value, such as None, is an empty text."""
    files, texts = files_or_sentences(cast("Source", source), options.column, FIELDS)
    bad_records = BadRecords(options.skip_bad)
    for documents in documents_in_files(files, options, bad_records, threads).run(threads):
        yield documents.texts
    bad_records.warn()
    rest: Iterable[Any] = iter(texts.to_list() if isinstance(texts, Spans) else texts)
    while batch := list(islice(rest, _BATCH)):
        yield Spans.from_strings(["" if _is_missing(text) else text for text in batch])


def _is_missing(value: object) -> bool:
    """Say whether a value is None, pandas's NA or NaN."""
    is_nan = isinstance(value, float) and value != value
    return value is None or type(value).__name__ == "NAType" or is_nan
