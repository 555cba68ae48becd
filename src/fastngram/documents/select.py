"""Scoring documents and writing those that are kept, a block at a time."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastngram.base.arrays import F64, Bools
from fastngram.base.errors import InputError, OptionError
from fastngram.base.keywords import checks_keywords
from fastngram.documents.cuts import Cutoff, Selected
from fastngram.documents.output import Written, write_records
from fastngram.files.folders import expand_folder
from fastngram.files.input import File, Files, PathName, is_file, name_of
from fastngram.files.skipping import BadRecords
from fastngram.models.id_model import IdModel
from fastngram.models.model import Model, id_model_of
from fastngram.models.perplexities import Normalizers, WordTally, perplexities_of
from fastngram.records.whole import Documents
from fastngram.runners.mapping import mapped
from fastngram.text.documents import Normalizer, documents_in_files, normalized
from fastngram.text.sources import TextOptions


class _Scored(NamedTuple):
    values: F64
    tally: WordTally
    written: Written | None


@dataclass(frozen=True)
class _Scorer:
    """The work on one block, as something that can be sent to a worker."""

    model: IdModel
    against: IdModel | None
    options: TextOptions
    normalizer: Normalizer | None
    cut: Cutoff

    def __call__(self, documents: Documents) -> _Scored:
        texts = normalized(documents.texts, self.normalizer)
        units = self.options.units
        case = self.options.case
        values, tally = perplexities_of(self.model, units or self.model.description.units, texts, case)
        if self.against is not None:
            general, _ = perplexities_of(self.against, units or self.against.description.units, texts, case)
            with np.errstate(invalid="ignore"):  # both may be infinite
                values = values / general
        if documents.records is None:
            return _Scored(values, tally, None)
        return _Scored(values, tally, _written(documents, values, self.cut.kept(values)))


def _written(documents: Documents, values: F64, is_kept: Bools) -> Written:
    records = documents.records
    assert records is not None
    return Written(documents.name, records.layout, records.written(values, is_kept))


@checks_keywords(TextOptions.of)
def select(
    model: Model,
    documents: Files,
    output: PathName | None = None,
    *,
    against: Model | None = None,
    below: float | None = None,
    best: float | None = None,
    normalize: str | Normalizer | None = None,
    output_field: str | None = None,
    encoding: str | None = None,
    threads: int | None = None,
    client: Any = None,
    **reading: Any,
) -> Selected:
    """Write records in order, as they were, with their perplexity added; or only those with a low one.

    A document's perplexity pools its lines, each of which is a sentence. An empty document has none, and is
    kept only if there is no cut.

    Args:
        model: The model of the text that is wanted.
        documents: Files or folders of JSON Lines, CSV, TSV or Parquet; or of text, with a document on each
            line.
        output: The file to write, in the format of the input. Lines of text stay as they are. Without one,
            there is only the result.
        against: A model of text in general. The perplexity is then divided by that under this model, as Moore
            and Lewis (2010) propose.
        below: Keep only the documents whose value is under this.
        best: Keep only this share of the documents, from 0 to 1. The files are then read twice.
        normalize: "ccnet", to prepare the text as CCNet does; or a function from a document to its text.
        output_field: The name of the new field; by default "perplexity", or "perplexity_ratio".
        encoding: Of files without a byte-order mark; by default UTF-8.
        threads: How many to use; by default the usable cores.
        client: A `dask.distributed.Client`, to score on its cluster.
        **reading: `input_format`, `column`, `units`, `tokenizer`, `encoding_errors` or `skip_bad`, as in
            `fastngram.train`; or `case`, "lower" or "upper", to fold the text.
    """
    cut = Cutoff.of(below, best)
    options = TextOptions.of(encoding, **reading)
    normalizers = Normalizers.of(normalize)
    scorer = _Scorer(
        _inner(model), None if against is None else _inner(against), options, normalizers.when_scored, cut
    )
    options = options.or_units(scorer.model.description.units)
    measure = "perplexity" if against is None else "perplexity_ratio"
    new_field = output_field or measure
    takes_two_passes = output is not None and best is not None
    files = _files_of(documents, takes_two_passes)

    bad_records = BadRecords(options.skip_bad)
    writes_at_once = output is not None and not takes_two_passes
    blocks = documents_in_files(files, options, bad_records, None if output is None else new_field)
    tasks = (
        (Documents(name, normalized(texts, normalizers.when_read), records if writes_at_once else None),)
        for name, texts, records in blocks
    )
    gathered = _Gathered(name_of(files[0]))
    parts = gathered.written_parts(mapped(scorer, tasks, threads, client))
    if output is not None and writes_at_once:
        write_records(output, parts)
    else:
        list(parts)
    bad_records.warn()
    gathered.tally.warn_if_strange()

    values = gathered.take_values()
    if output is not None and takes_two_passes:
        blocks = documents_in_files(files, options, BadRecords(options.skip_bad), new_field)
        write_records(output, _second_pass(blocks, values, cut.kept(values)))
    return cut.account(values, measure)


def _inner(model: Model) -> IdModel:
    inner = id_model_of(model)
    inner.require_probabilities("perplexity")
    return inner


def _files_of(documents: Files, takes_two_passes: bool) -> list[File]:
    given = [documents] if is_file(documents) else list(documents)
    if not given or not all(map(is_file, given)):
        raise TypeError("select takes files or folders; for texts in memory, use model.perplexities()")
    files = [file for each in given for file in expand_folder(each, "documents")]
    for file in files:
        is_path = isinstance(file, (str, os.PathLike)) and file != "-"
        if takes_two_passes and not (
            is_path and (os.path.isfile(name_of(file)) or not os.path.exists(name_of(file)))
        ):
            raise OptionError(
                f"--best reads twice, so it cannot take {name_of(file)}; give a file, or --below"
            )
    return files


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
        raise InputError("the documents changed between the two readings that --best takes; run it again")
