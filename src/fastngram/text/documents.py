"""Reading documents from files or Python objects, as blocks of texts that keep their line breaks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeAlias, cast

from fastngram import records
from fastngram.base.pipeline import Pipeline, Task
from fastngram.files.input import File, in_turn, open_input
from fastngram.files.skipping import BadRecords
from fastngram.records.whole import Documents
from fastngram.strings.spans import Spans
from fastngram.text.options import TextOptions
from fastngram.text.sources import Source, files_or_sentences
from fastngram.text.text_file import TextFile

DocumentSource: TypeAlias = "Source | Iterable[str | None]"

# CCNet and RedPajama keep the text in "raw_content", and The Stack in "content".
FIELDS = (*records.TEXT_FIELDS, "raw_content", "content")
_BATCH = 1024  # how many documents that are given as Python objects go into one block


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
                if not options.for_file(opened).insists_on_lines:
                    opened.refuse_model("documents")
                yield from TextFile(opened, options, FIELDS).documents(new_field, threads)

    return Pipeline.of_tasks(tasks())


def document_texts(source: DocumentSource, options: TextOptions, threads: int | None) -> Iterator[Spans]:
    """Yield the texts of files or of Python strings. A missing value, such as None, is an empty text."""
    files, texts = files_or_sentences(cast("Source", source), options, FIELDS)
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
