"""Scoring documents and writing those that are kept, a block at a time."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fastngram import signatures
from fastngram.base.arrays import F64, Bools
from fastngram.base.errors import InputError, OptionError
from fastngram.base.flags import flag
from fastngram.base.keywords import public
from fastngram.base.pipeline import Pipeline
from fastngram.documents.cuts import Cutoff, Selected
from fastngram.documents.options import SelectionOptions
from fastngram.documents.output import Written, write_records
from fastngram.files.folders import expand_folder
from fastngram.files.input import File, Files, PathName, is_file, name_of
from fastngram.files.skipping import BadRecords
from fastngram.models.id_model import IdModel
from fastngram.models.model import Model, id_model_of
from fastngram.models.perplexities import Perplexities, WordTally, perplexities_of
from fastngram.records.whole import Documents
from fastngram.runners.mapping import mapped
from fastngram.strings.spans import Spans
from fastngram.text.documents import documents_in_files
from fastngram.text.options import TextOptions


class _Scored(NamedTuple):
    values: F64
    tally: WordTally
    written: Written | None


@dataclass(frozen=True)
class _Scorer:
    """The work on one block, as an object that can be sent to a worker."""

    model: IdModel
    against: IdModel | None
    options: TextOptions
    cut: Cutoff

    def __call__(self, documents: Documents) -> _Scored:
        texts = documents.texts
        values, tally = self._perplexities(self.model, texts)
        if self.against is not None:
            general, _ = self._perplexities(self.against, texts)
            with np.errstate(invalid="ignore"):  # both may be infinite
                values = values / general
        if documents.records is None:
            return _Scored(values, tally, None)
        return _Scored(values, tally, _written(documents, values, self.cut.kept(values)))

    def _perplexities(self, model: IdModel, texts: Spans) -> Perplexities:
        return perplexities_of(model, model.reading(self.options), texts)


def _written(documents: Documents, values: F64, is_kept: Bools) -> Written:
    records = documents.records
    assert records is not None
    return Written(documents.name, records.layout, records.written(values, is_kept))


@public(signatures.select)
def select(
    model: Model,
    documents: Files,
    output: PathName | None = None,
    *,
    against: Model | None = None,
    threads: int | None = None,
    client: Any = None,
    options: SelectionOptions,
) -> Selected:
    """Write records in order, as they were, with their perplexity added; or only records with a low one.

    A document's perplexity pools its lines, each of which is a sentence. An empty document has no perplexity,
    and is kept only if there is no cut-off.

    Args:
        model (Model): The model of the text that is wanted.
        documents (path, file or list): Files or folders of JSON Lines, CSV, TSV or Parquet; or of text, with
            a document on each line.
        output (path, optional): The file to write, in the format of the input. Lines of text stay as they
            are. Without an output, there is only the result.
        against (Model, optional): A model of text in general. The perplexity is then divided by the
            perplexity under this model, as Moore and Lewis (2010) propose.
        threads (int, optional): How many threads to use. Default: the usable cores.
        client (dask.distributed.Client, optional): Score on its cluster.

    Returns:
        Selected: The value of each document, and how many documents were kept.

    Examples:
        >>> from pathlib import Path
        >>> model = fg.train(["add the salt", "add the oil"], order=2, smoothing="witten-bell")
        >>> _ = Path("all.txt").write_bytes(b"salt the add\\nadd the oil\\n")
        >>> fg.select(model, "all.txt", "kept.txt", best=0.5).kept
        1
        >>> Path("kept.txt").read_bytes()
        b'add the oil\\n'
    """
    return select_documents(model, against, documents, output, options, threads, client)


def select_documents(
    model: Model,
    against: Model | None,
    documents: Files,
    output: PathName | None,
    options: SelectionOptions,
    threads: int | None,
    client: Any,
) -> Selected:
    """Write the output of `select`, and return its result."""
    cut = Cutoff(options.below, options.best)
    general = None if against is None else _inner(against)
    scorer = _Scorer(_inner(model), general, replace(options, function=None), cut)
    options = scorer.model.reading(options)
    measure = "perplexity" if against is None else "perplexity_ratio"
    new_field = options.output_field or measure
    takes_two_passes = output is not None and options.best is not None
    files = _files_of(documents, takes_two_passes)

    bad_records = BadRecords(options.skip_bad)
    writes_at_once = output is not None and not takes_two_passes
    blocks = documents_in_files(files, options, bad_records, threads, None if output is None else new_field)
    if not writes_at_once:
        blocks = blocks.map(lambda block: block._replace(records=None))
    if options.function is not None:
        blocks = Pipeline(
            block._replace(texts=options.after_function(block.texts)) for block in blocks.run(threads)
        )
    gathered = _Gathered(name_of(files[0]))
    parts = gathered.written_parts(mapped(scorer, blocks.map(lambda block: (block,)), threads, client))
    if output is not None and writes_at_once:
        write_records(output, parts)
    else:
        list(parts)
    bad_records.warn()
    gathered.tally.warn_if_mostly_oov()

    values = gathered.take_values()
    if output is not None and takes_two_passes:
        blocks = documents_in_files(files, options, BadRecords(options.skip_bad), threads, new_field)
        write_records(output, _second_pass(blocks.run(threads), values, cut.kept(values)))
    return cut.result(values, measure)


def _inner(model: Model) -> IdModel:
    inner = id_model_of(model)
    inner.require_probabilities("perplexity")
    return inner


def _files_of(documents: Files, takes_two_passes: bool) -> list[File]:
    given = [documents] if is_file(documents) else list(documents)
    if not given or not all(map(is_file, given)):
        raise TypeError("select takes files or folders; for texts in memory, use model.perplexities()")
    files = [file for path in given for file in expand_folder(path, "documents")]
    for file in files:
        if takes_two_passes and _is_stream(file):
            raise OptionError(
                f"{flag('--best')} reads twice, so it cannot take {name_of(file)}; "
                f"give a file, or {flag('--below')}"
            )
    return files


def _is_stream(file: File) -> bool:
    """Say whether a file can be read only once. A missing file gets its error when it is opened."""
    if not isinstance(file, (str, os.PathLike)) or file == "-":
        return True
    return os.path.exists(file) and not os.path.isfile(file)


class _Gathered:
    """What the result needs from all blocks."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._values: list[F64] = []
        self.tally = WordTally()

    def written_parts(self, blocks: Iterable[_Scored]) -> Iterator[Written]:
        """Yield the blocks' records, and keep their values."""
        for scored in blocks:
            self._values.append(scored.values)
            self.tally += scored.tally
            if scored.written is not None:
                yield scored.written
        if not any(map(len, self._values)):
            raise InputError(f"{self._name}: it is empty, with no documents")

    def take_values(self) -> F64:
        values = np.concatenate(self._values)
        self._values.clear()
        return values


def _second_pass(blocks: Iterable[Documents], values: F64, is_kept: Bools) -> Iterator[Written]:
    done = 0
    for documents in blocks:
        own = slice(done, done + len(documents.texts))
        done = own.stop
        if done <= len(values):
            yield _written(documents, values[own], is_kept[own])
    if done != len(values):
        raise InputError(
            f"the documents changed between the two readings that {flag('--best')} takes; run it again"
        )
