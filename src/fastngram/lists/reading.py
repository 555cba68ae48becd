"""From paths to N-best lists: finding the files, telling their format, and streaming them."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from fastngram.base.columns import main_column
from fastngram.base.docstrings import with_arguments_of
from fastngram.base.errors import InputError, OptionError
from fastngram.base.keywords import checks_keywords
from fastngram.files.decisions import read_as
from fastngram.files.folders import expand_folder
from fastngram.files.input import File, Files, Input, is_file, name_of, with_errors
from fastngram.files.skipping import BadRecords
from fastngram.lattices.reading import holds_lattices
from fastngram.lists import formats
from fastngram.lists._control_files import lists_named_in
from fastngram.lists.formats import espnet, kaldi, nemo, table
from fastngram.lists.formats.common import ListFiles, ListOptions, warning_if_all_single
from fastngram.lists.lists import Lists
from fastngram.lists.nbest import NBest, lists_in, nbest_of
from fastngram.lists.seen_ids import SeenIds
from fastngram.records.fields import checked_fields
from fastngram.text.rewriting import pieces_joined
from fastngram.text.words_txt import is_words_txt

_WITH_FIELDS = ("jsonl", "json", "table")


@checks_keywords()
def read_nbest(
    path: Files,
    format: str | None = None,
    *,
    beam_size: int | None = None,
    words: File | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    threads: int | None = None,
    fields: Mapping[str, str] | None = None,
    join_pieces: bool = False,
    skip_bad: bool = False,
) -> NBest:
    """Read N-best lists into memory.

    Args:
        path: A file or folder, or several.
        format: "jsonl", "json", "srilm", "srilm1", "srilm2", "moses", "columbia", "espnet", "kaldi",
            "nemo", "fairseq" or "table". By default it is told from the content.
        beam_size: The hypotheses in each list, which NeMo's files do not say.
        words: The `words.txt` of Kaldi lists that hold word ids.
        encoding: Of files without a byte-order mark; by default UTF-8.
        encoding_errors: "replace" goes on past bytes that are not valid, with a warning.
        threads: How many to use; by default the usable cores.
        fields: For JSON and tables, where to find "id", "hypotheses", "text", "score" and "ref": a field's
            name, or names that are joined by dots.
        join_pieces: Make words of hypotheses in the `▁` pieces of SentencePiece, or the `##` of WordPiece.
        skip_bad: Leave out the records that cannot be read, with one warning.
    """
    batches = stream_nbest(**locals())
    return nbest_of(Lists.concatenate([lists_in(batch) for batch in batches]))


@with_arguments_of(read_nbest)
@checks_keywords()
def stream_nbest(
    path: Files,
    format: str | None = None,
    *,
    beam_size: int | None = None,
    words: File | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    threads: int | None = None,
    fields: Mapping[str, str] | None = None,
    join_pieces: bool = False,
    skip_bad: bool = False,
) -> Iterator[NBest]:
    """Read N-best lists a batch of whole utterances at a time, so that memory does not grow with them.

    Args:
    """
    options = ListOptions(
        beam_size,
        words,
        with_errors(encoding, encoding_errors),
        threads,
        checked_fields(fields),
        bad_records=BadRecords(bool(skip_bad)),
    )
    given = [path] if is_file(path) else list(path)
    batches = _checked_batches(given, format, options)
    if join_pieces:
        batches = (replace(lists, text=pieces_joined(lists.text), times=None) for lists in batches)
    return (nbest_of(lists) for lists in batches)


def _checked_batches(given: list[File], format: str | None, options: ListOptions) -> Iterator[Lists]:
    """Yield the batches of all files, but refuse one that does not go with those before it."""

    def error(complaint: str) -> InputError:
        return InputError(f"{name_of(given[0])}: {complaint}")

    seen = SeenIds()
    main_columns = set()
    for lists in options.bad_records.then_warn(_batches(given, format, options)):
        if not len(lists):
            continue
        repeated = seen.first_repeat(lists.ids)
        if repeated is not None:
            raise error(
                f"utterance {repeated} has more than one list; "
                "give each id once, with its hypotheses together "
                "(a file's id is its name without extensions)"
            )
        main_columns.add(main_column(lists.columns))
        if len(main_columns) > 1:
            raise error(
                f"some lists go by {' and others by '.join(sorted(main_columns))}; give all the same scores"
            )
        yield lists
    if not main_columns:
        raise error("it is empty, with no N-best lists")


def _batches(given: list[File], format: str | None, options: ListOptions) -> Iterator[Lists]:
    """Yield the batches of all files, which have the format of the first."""
    if not given:
        raise OptionError("give at least one file or folder of N-best lists")
    files = sorted(list_files(given), key=is_words_txt)  # a words.txt goes last, since it tells no format
    with contextlib.ExitStack() as opened:
        first = opened.enter_context(ListFiles(files, options).open(files[0]))
        if not first.head.strip() and not espnet.recognises(first):
            raise first.error("the file is empty; expected N-best lists")
        if named_lists := lists_named_in(first, files[1:]):
            files = named_lists
            first = opened.enter_context(ListFiles(files, options).open(files[0]))
        format = format or _format_of(first, options)
        if options.fields and format not in _WITH_FIELDS:
            raise OptionError(f"--field is for JSON and tables, but these lists have the format {format}")
        for path in given:
            read_as(name_of(path), f"N-best lists ({format})")
        options = replace(options, has_several_files=len(files) > 1)
        batches = _read_all(format, ListFiles([first, *files[1:]], options), options)
        if format != "table":  # which knows a better cure
            batches = warning_if_all_single(batches, first.name, "ask the decoder for N-best lists")
        yield from batches


def _read_all(format: str, files: ListFiles, options: ListOptions) -> Iterator[Lists]:
    module = formats.module_of(format)
    if hasattr(module, "read_all"):
        yield from module.read_all(files, options)
    else:
        for source in files:
            yield from module.read(source, options)


def list_files(paths: Iterable[File]) -> list[File]:
    """Return the files, with each folder replaced by all those below it, or by ESPnet's if it has any."""
    files: list[File] = []
    for path in paths:
        found = expand_folder(path, "N-best lists")
        of_espnet = [
            file for file in found if type(file) is str and "best_recog" in file and espnet.place_of(file)
        ]
        files += of_espnet or found
    return files


def _format_of(source: Input, options: ListOptions) -> str:
    """Return the format. An option that only one has is better evidence than any content."""
    if options.beam_size is not None and nemo.has_scores_last(source) and not table.recognises(source):
        return "nemo"
    if options.words is not None and kaldi.recognises(source):
        return "kaldi"
    source.refuse_foreign_hypotheses()
    if holds_lattices(source):
        raise source.error("this holds lattices; open it with fastngram.read_lattices")
    if options.fields:
        is_table = "hypotheses" not in options.fields and table.recognises(source, options.fields)
        return "table" if is_table else "json"
    for name in ("espnet", *formats.FORMATS):  # so are ESPnet's folders
        if formats.module_of(name).recognises(source):
            return name
    raise source.error(
        f"not an N-best list of a known format; name one with --format: {', '.join(formats.FORMATS)}"
    )
