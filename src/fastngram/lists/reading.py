"""From paths to N-best lists: finding the files, detecting their format, and streaming them."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace

from fastngram import signatures
from fastngram.base.columns import main_column
from fastngram.base.errors import InputError, OptionError
from fastngram.base.flags import flag
from fastngram.base.keywords import public
from fastngram.base.pipeline import Pipeline, Stream, Task
from fastngram.files.decisions import read_as
from fastngram.files.folders import expand_folder, is_words_txt
from fastngram.files.input import File, Files, Input, is_file, name_of
from fastngram.files.signatures import PARQUET_MAGIC
from fastngram.files.skipping import BadRecords
from fastngram.lattices.detection import holds_lattices
from fastngram.lists import formats
from fastngram.lists.formats.common import ListFiles, ListOptions, mostly, tasks_of, warning_if_all_single
from fastngram.lists.lists import Lists
from fastngram.lists.nbest import NBest, nbest_of
from fastngram.lists.options import NBestOptions
from fastngram.lists.seen_ids import SeenIds
from fastngram.records.fields import field_flag
from fastngram.strings.packed import spans_of
from fastngram.text.rewriting import pieces_joined

_WITH_FIELDS = ("jsonl", "json", "table")
_MAX_BATCH_HYPOTHESES = 1 << 17  # a chunk of a file usually has fewer, and is scored as one batch


@public(signatures.read_nbest, positional=("path", "format"))
def read_nbest(path: Files, *, threads: int | None = None, reading: NBestOptions) -> NBest:
    """Read N-best lists into memory.

    Args:
        path (path, file or list): A file or a folder, or several.
        threads (int, optional): How many threads to use. Default: the usable cores.

    Returns:
        NBest: All lists, in the order of the files.

    Examples:
        >>> import json, pathlib
        >>> hypotheses = [{"text": "at the salt", "score": -4}, {"text": "add the salt", "score": -5}]
        >>> line = json.dumps({"id": "u1", "hypotheses": hypotheses})
        >>> _ = pathlib.Path("lists.jsonl").write_text(line, encoding="utf-8")
        >>> fg.read_nbest("lists.jsonl").texts(0)
        ['at the salt', 'add the salt']
    """
    return nbest_of(Lists.concatenate(list(lists_in_files(path, reading, threads).run(threads))))


@public(signatures.stream_nbest, positional=("path", "format"))
def stream_nbest(path: Files, *, threads: int | None = None, reading: NBestOptions) -> Iterator[NBest]:
    """Read N-best lists a batch at a time, so that memory does not grow with their number.

    Args:
        path (path, file or list): A file or a folder, or several.
        threads (int, optional): How many threads to use. Default: the usable cores.

    Yields:
        NBest: A batch of whole lists.

    Examples:
        >>> import json, pathlib
        >>> hypotheses = [{"text": "at the salt", "score": -4}, {"text": "add the salt", "score": -5}]
        >>> line = json.dumps({"id": "u1", "hypotheses": hypotheses})
        >>> _ = pathlib.Path("lists.jsonl").write_text(line, encoding="utf-8")
        >>> fg.rescore(fg.stream_nbest("lists.jsonl"), fg.train(["add the salt"]), 4).best
        {'u1': 'add the salt'}
    """
    batches = lists_in_files(path, reading, threads)
    return Stream((nbest_of(lists) for lists in batches.run(threads)), batches)


def lists_in_files(path: Files, reading: NBestOptions, threads: int | None) -> Pipeline[Lists]:
    """Return the lists of some files or folders, in batches that are small enough to score at once."""
    options = ListOptions(
        reading.beam_size,
        reading.words,
        reading.encoding,
        threads,
        reading.fields,
        bad_records=BadRecords(reading.skip_bad),
    )
    given = [path] if is_file(path) else list(path)
    checker = _Checker(given, options.bad_records)
    batches = Pipeline.of_tasks(_tasks(given, reading.format, options)).in_order(
        checker.batches, checker.finish
    )
    if reading.join_pieces:
        return batches.map(lambda lists: replace(lists, text=pieces_joined(lists.text), times=None))
    return batches


class _Checker:
    """Takes the batches of all files in order, and refuses a batch that does not fit the earlier batches."""

    def __init__(self, given: list[File], bad_records: BadRecords) -> None:
        self._given = given
        self._bad_records = bad_records
        self._seen = SeenIds()
        self._main_columns: set[str] = set()

    def _error(self, complaint: str) -> InputError:
        return InputError(f"{name_of(self._given[0])}: {complaint}")

    def batches(self, lists: Lists) -> Iterable[Lists]:
        """Return the lists in batches, once they have passed."""
        if not len(lists):
            return ()
        repeated = self._seen.first_repeat(spans_of(lists.ids))
        if repeated is not None:
            raise self._error(
                f"utterance {repeated} has more than one list; "
                "give each id once, with its hypotheses together "
                "(a file's id is its name without extensions)"
            )
        self._main_columns.add(main_column(lists.columns))
        if len(self._main_columns) > 1:
            columns = " and others by ".join(sorted(self._main_columns))
            raise self._error(f"some lists go by {columns}; give all the same scores")
        return lists.batches(_MAX_BATCH_HYPOTHESES)

    def finish(self) -> None:
        self._bad_records.warn()
        if not self._main_columns:
            raise self._error("it is empty, with no N-best lists")


def _tasks(given: list[File], format: str | None, options: ListOptions) -> Iterator[Task[Lists]]:
    """Yield the tasks that read all files, which have the format of the first."""
    if not given:
        raise OptionError("give at least one file or folder of N-best lists")
    files = sorted(list_files(given), key=is_words_txt)  # a words.txt goes last, since it shows no format
    with contextlib.ExitStack() as opened:
        first = opened.enter_context(ListFiles(files, options).open(files[0]))
        if not first.head.strip() and not _is_espnet_file(first.name):
            raise first.error("the file is empty; expected N-best lists")
        if named_lists := _lists_named_in(first, files[1:]):
            files = named_lists
            first = opened.enter_context(ListFiles(files, options).open(files[0]))
        format = format or _format_of(first, options)
        if options.fields and format not in _WITH_FIELDS:
            raise OptionError(
                f"{field_flag()} is for JSON and tables, but these lists have the format {format}"
            )
        for path in given:
            read_as(name_of(path), f"N-best lists ({format})")
        options = replace(options, has_several_files=len(files) > 1)
        tasks = tasks_of(_read_all(format, ListFiles([first, *files[1:]], options), options))
        if format != "table":  # the table's reader gives better advice
            tasks = warning_if_all_single(tasks, first.name, "ask the decoder for N-best lists")
        yield from tasks


def _lists_named_in(first: Input, others: list[File]) -> list[File]:
    """Return the lists that the first file names, if it is a control file, and else no lists."""
    if first.bytes.head.startswith(PARQUET_MAGIC) or not mostly(first.head, rb"^\S+$"):
        return []
    from fastngram.lists._control_files import lists_named_in

    return lists_named_in(first, others)


def _read_all(format: str, files: ListFiles, options: ListOptions) -> Iterator[Lists | Task[Lists]]:
    module = formats.module_of(format)
    if hasattr(module, "read_all"):
        yield from module.read_all(files, options)
        return

    def tasks_of_file(file: File, bad_records: BadRecords) -> Iterator[Task[Lists]]:
        own_options = options
        if bad_records is not options.bad_records:  # a worker reads this file alone
            own_options = replace(options, threads=1, bad_records=bad_records)
        with ListFiles([file], own_options).open(file) as source:
            yield from tasks_of(module.read(source, own_options))

    if len(files.files) == 1:
        yield from tasks_of_file(files.files[0], options.bad_records)
        return
    from fastngram.records.shards import shard_tasks

    yield from shard_tasks(files.files, tasks_of_file, options.bad_records)


def list_files(paths: Iterable[File]) -> list[File]:
    """Return the files, with each folder replaced by the files below it, or by ESPnet's among them."""
    files: list[File] = []
    for path in paths:
        found = expand_folder(path, "N-best lists")
        files += list(filter(_is_espnet_file, found)) or found
    return files


def _is_espnet_file(file: File) -> bool:
    is_candidate = type(file) is str and "best_recog" in os.path.abspath(file)
    return is_candidate and bool(formats.module_of("espnet").place_of(file))


def _is_in_format(source: Input, format: str) -> bool:
    """Say whether a file has a format. A reader is imported only when it is asked, to start sooner."""
    return bool(formats.module_of(format).recognises(source))


def _format_of(source: Input, options: ListOptions) -> str:
    """Return the format. An option of one format, or ESPnet's path, is better evidence than any content."""
    may_be_nemo = options.beam_size is not None and formats.module_of("nemo").has_scores_last(source)
    if may_be_nemo and not _is_in_format(source, "table"):
        return "nemo"
    if options.words is not None and _is_in_format(source, "kaldi"):
        return "kaldi"
    source.refuse_foreign_hypotheses()
    if holds_lattices(source):
        raise source.error("this holds lattices; open it with fastngram.read_lattices")
    if options.fields:
        table = formats.module_of("table")
        is_table = "hypotheses" not in options.fields and table.recognises(source, options.fields)
        return "table" if is_table else "json"
    if _is_espnet_file(source.name):
        return "espnet"
    for name in formats.FORMATS:
        if _is_in_format(source, name):
            return name
    raise source.error(
        "not an N-best list of a known format; "
        f"name one with {flag('--format')}: {', '.join(formats.FORMATS)}"
    )
