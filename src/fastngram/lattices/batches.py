"""From paths to batches of lattices: finding the files, detecting their format, and checking the ids."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from fastngram.base.errors import InputError, OptionError, some_of, warn
from fastngram.base.parallel import in_groups
from fastngram.base.pipeline import Pipeline, Task
from fastngram.files.folders import expand_folders, is_words_txt
from fastngram.files.input import File, Files, Input, in_turn, is_file, name_of, open_input, utterance_id
from fastngram.files.skipping import BadRecords, UniqueIds
from fastngram.lattices import htk, kaldi
from fastngram.lattices._htk_header import first_utterance
from fastngram.lattices.detection import holds_lattices, is_htk, is_kaldi
from fastngram.lattices.graph import Graph, Unparsed, alone_if_small
from fastngram.records.shards import shard_tasks
from fastngram.text.options import WordIdOptions
from fastngram.text.words_txt import SymbolFiles, WordIds

BATCH_LINKS = 1 << 14
_FILES_COMPARED = 8


class _Found(NamedTuple):
    """A lattice with the name of its file. A file of a folder that holds no lattices has no graph."""

    file_name: str
    graph: Graph | None


def graphs_in_files(path: Files, reading: WordIdOptions, in_batches: bool = True) -> Pipeline[list[Graph]]:
    """Return the lattices of some files or folders, in batches or else one in each list."""
    given = [path] if is_file(path) else list(path)
    checker = _Checker(given, BadRecords(reading.skip_bad))
    tasks = _tasks(given, reading, checker.bad_records, in_batches)
    return Pipeline.of_tasks(task.gathered() for task in tasks).in_order(checker.batches, checker.finish)


class _Checker:
    """Takes what the workers have found in order, and refuses an id that has come before."""

    def __init__(self, given: list[File], bad_records: BadRecords) -> None:
        self.bad_records = bad_records
        self._given = given
        self._ids = UniqueIds(bad_records)
        self._left_out: list[str] = []

    def batches(self, found: list[_Found]) -> Iterator[list[Graph]]:
        """Return the graphs that have passed, in batches."""
        graphs = []
        for file_name, graph in found:
            if graph is None:
                self._left_out.append(file_name)
            elif self._ids.admits(graph.id, file_name, "has more than one lattice"):
                graphs.append(graph)
        return in_groups(graphs, lambda graph: len(graph.source), BATCH_LINKS)

    def finish(self) -> None:
        self._ids.warn()
        if not self._ids.seen:
            raise InputError(f"{name_of(self._given[0])}: it holds no lattices of Kaldi or HTK")
        if self._left_out:
            warn(f"these files hold no lattices, and were left out: {some_of(self._left_out, 3)}")


def _tasks(
    given: list[File], reading: WordIdOptions, bad_records: BadRecords, in_batches: bool
) -> Iterator[Task[_Found]]:
    if not given:
        raise OptionError("give at least one file or folder of lattices")
    symbol_files = SymbolFiles(reading.words, reading.encoding)
    files, found_in_folders = expand_folders(given, "lattices")
    candidates = []
    for file in files:
        if is_words_txt(file):
            symbol_files.add_found(file)
        else:
            candidates.append(file)
    id_from_file_name = _share_one_utterance(candidates, reading.encoding)
    batch_links = BATCH_LINKS if in_batches else 0

    def tasks_of(file: File, bad_records: BadRecords) -> Iterator[Task[_Found]]:
        skipped = BadRecords(bad_records.skips)  # in cutting the file, ahead of the workers
        with skipped.one_record(), open_input(file, reading.encoding) as source:
            source.bad_records = skipped
            if source.name in found_in_folders and not holds_lattices(source):  # such as a log
                yield Task.giving(_Found(source.name, None))
                return
            lattices = _lattices(source, symbol_files.for_file(source.name), id_from_file_name)
            for group in in_groups(lattices, lambda lattice: lattice.size, batch_links):
                yield bad_records.task(partial(_parse_all, source.name, group))
        yield from bad_records.counting(skipped)

    if in_batches:
        yield from shard_tasks(candidates, tasks_of, bad_records)
    else:
        for file in in_turn(candidates):
            yield from tasks_of(file, bad_records)


def _parse_all(file_name: str, lattices: Sequence[Unparsed], bad_records: BadRecords) -> list[_Found]:
    found = []
    with alone_if_small(sum(lattice.size for lattice in lattices) / len(lattices)):
        for lattice in lattices:
            with bad_records.one_record():
                found.append(_Found(file_name, lattice.parse()))
    return found


def _share_one_utterance(files: list[File], encoding: str | None) -> bool:
    """Say whether the first HTK files all have the same UTTERANCE, and none is named after it."""
    paths = [name_of(file) for file in files[:_FILES_COMPARED] if isinstance(file, (str, os.PathLike))]
    utterances = []
    for path in filter(os.path.isfile, paths):
        with contextlib.suppress(InputError), open_input(path, encoding) as source:
            if is_htk(source):
                utterances.append(first_utterance(source))
        if None in utterances:
            return False
    file_ids = {os.fsencode(utterance_id(path)) for path in paths}
    return len(utterances) > 1 and len(set(utterances)) == 1 and utterances[0] not in file_ids


def _lattices(source: Input, symbols: WordIds | None, id_from_file_name: bool) -> Iterator[Unparsed]:
    if is_kaldi(source) and not is_htk(source):
        return kaldi.read(source, symbols)
    source.refuse_foreign_hypotheses()
    if is_htk(source):
        source.read_as("HTK lattices")
        return htk.read(source, id_from_file_name)
    source.refuse_model("a lattice")
    if source.head.strip():
        raise source.error("this is no lattice of Kaldi or HTK; check the path")
    source.warn("the file is empty")  # as the output of a job without utterances is
    return iter(())
