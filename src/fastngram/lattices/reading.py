"""From paths to batches of lattices: finding the files, detecting their format, and sharing out the work.

A worker takes a few small files whole. A large file is cut into lattices here, and workers parse those.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import NamedTuple

from fastngram.base.errors import InputError, OptionError, some_of, warn
from fastngram.base.parallel import in_groups
from fastngram.base.pipeline import Pipeline, Task
from fastngram.files.folders import expand_folder, is_folder, is_words_txt
from fastngram.files.input import File, Files, Input, in_turn, is_file, name_of, open_input, utterance_id
from fastngram.files.skipping import BadRecords
from fastngram.lattices import htk, kaldi
from fastngram.lattices._htk_header import first_utterance
from fastngram.lattices.detection import holds_lattices, is_htk, is_kaldi
from fastngram.lattices.graph import Graph, Unparsed
from fastngram.records.chunks import checked_task, is_small_file
from fastngram.text.options import WordIdOptions
from fastngram.text.words_txt import SymbolFiles, WordIds

BATCH_LINKS = 1 << 14
_BATCH_BYTES = 1 << 18  # of small files, on disk
_FILES_COMPARED = 8


class _Candidate(NamedTuple):
    """A file that may hold lattices. A file that the user names must, but a folder may have logs too."""

    file: File
    is_from_folder: bool


class _Found(NamedTuple):
    """A lattice with the name of its file. A file of a folder that holds no lattices has no graph."""

    file_name: str
    graph: Graph | None


def graphs_in_files(path: Files, reading: WordIdOptions, in_batches: bool = True) -> Pipeline[list[Graph]]:
    """Return the lattices of some files or folders, in batches or else one in each list."""
    given = [path] if is_file(path) else list(path)
    checker = _Checker(given, BadRecords(reading.skip_bad))
    tasks = _tasks(given, reading, checker.bad_records, in_batches)
    return Pipeline.of_tasks(tasks).in_order(checker.batches, checker.finish)


class _Checker:
    """Takes what the workers have found in order, and refuses an id that has come before."""

    def __init__(self, given: list[File], bad_records: BadRecords) -> None:
        self.bad_records = bad_records
        self._given = given
        self._seen_ids: set[str] = set()
        self._left_out: list[str] = []

    def batches(self, found: list[_Found]) -> Iterator[list[Graph]]:
        """Return the graphs that have passed, in batches."""
        graphs = []
        for file_name, graph in found:
            if graph is None:
                self._left_out.append(file_name)
            elif graph.id in self._seen_ids:
                complaint = f"utterance {graph.id} has more than one lattice; give each id once"
                self.bad_records.add(InputError(f"{file_name}: {complaint}"))
            else:
                self._seen_ids.add(graph.id)
                graphs.append(graph)
        return in_groups(graphs, lambda graph: len(graph.source), BATCH_LINKS)

    def finish(self) -> None:
        self.bad_records.warn()
        if not self._seen_ids:
            raise InputError(f"{name_of(self._given[0])}: it holds no lattices of Kaldi or HTK")
        if self._left_out:
            warn(f"these files hold no lattices, and were left out: {some_of(self._left_out, 3)}")


def _tasks(
    given: list[File], reading: WordIdOptions, bad_records: BadRecords, in_batches: bool
) -> Iterator[Task[list[_Found]]]:
    if not given:
        raise OptionError("give at least one file or folder of lattices")
    symbol_files = SymbolFiles(reading.words, reading.encoding)
    candidates = []
    for file_or_folder in given:
        for file in expand_folder(file_or_folder, "lattices"):
            if is_words_txt(file):
                symbol_files.add_found(file)
            else:
                candidates.append(_Candidate(file, is_from_folder=is_folder(file_or_folder)))
    id_from_file_name = _share_one_utterance([candidate.file for candidate in candidates], reading.encoding)
    reader = _Reader(reading.encoding, symbol_files, id_from_file_name)

    def goes_whole(candidate: _Candidate) -> bool:
        return in_batches and len(candidates) > 1 and is_small_file(candidate.file)

    for is_whole, run in groupby(in_turn(candidates), goes_whole):
        if is_whole:
            for files in in_groups(run, _size_on_disk, _BATCH_BYTES):
                yield checked_task(partial(reader.read_whole, files), bad_records)
        else:
            for candidate in run:
                yield from reader.tasks_of(candidate, BATCH_LINKS if in_batches else 0, bad_records)


def _size_on_disk(candidate: _Candidate) -> int:
    return os.path.getsize(name_of(candidate.file))


@dataclass(frozen=True)
class _Reader:
    """The reader of the files of one source. Any thread may use it."""

    encoding: str | None
    symbol_files: SymbolFiles
    id_from_file_name: bool

    def read_whole(self, candidates: list[_Candidate], bad_records: BadRecords) -> list[list[_Found]]:
        """Return all that some files hold, as one batch."""
        found = []
        for candidate in candidates:
            for task in self.tasks_of(candidate, 0, bad_records):
                for batch in task.finish(task.start()):
                    found += batch
        return [found]

    def tasks_of(
        self, candidate: _Candidate, batch_links: int, bad_records: BadRecords
    ) -> Iterator[Task[list[_Found]]]:
        """Yield tasks that parse the lattices of a file. What is skipped in cutting it counts in its turn."""
        skipped = BadRecords(bad_records.skips)
        with skipped.one_record(), open_input(candidate.file, self.encoding) as source:
            source.bad_records = skipped
            if candidate.is_from_folder and not holds_lattices(source):
                yield Task.giving([_Found(source.name, None)])
                return
            lattices = _lattices(source, self.symbol_files.for_file(source.name), self.id_from_file_name)
            for group in in_groups(lattices, lambda lattice: lattice.size, batch_links):
                yield checked_task(partial(_parse_all, source.name, group), bad_records)
        if skipped.first:
            yield Task.in_turn(partial(bad_records.add_all, skipped))


def _parse_all(file_name: str, lattices: Sequence[Unparsed], bad_records: BadRecords) -> list[list[_Found]]:
    found = []
    for lattice in lattices:
        with bad_records.one_record():
            found.append(_Found(file_name, lattice.parse()))
    return [found]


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
