"""Reading text: from files, tables or Python objects to blocks of lines with one sentence each."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, islice
from typing import NamedTuple, TypeAlias, cast

from fastngram import records
from fastngram.base.arrays import chunks
from fastngram.base.errors import InputError, warn
from fastngram.files.folders import expand_folder
from fastngram.files.input import File, Input, in_turn, is_file, name_of, open_input, refuse_bare_sentence
from fastngram.files.skipping import BadRecords
from fastngram.normalisation.normaliser import Normaliser
from fastngram.strings.spans import Spans
from fastngram.text.options import TextOptions
from fastngram.text.preparing import TextBlock, all_prepared, prepared
from fastngram.text.rewriting import with_words_in_case, without_ids
from fastngram.text.units import Units

Sentence: TypeAlias = str | Sequence[str]
Source: TypeAlias = "File | Iterable[Sentence] | Iterable[os.PathLike[str]] | Iterable[Input] | Spans"

_NAME_THE_COLUMN = "name the one with the text as `column`"
_PATH = re.compile(r"\w\.\w{1,8}$|^\S*[/\\]\S")
_BATCH = 8192  # sentences that are given as Python objects and packed together
_LINES_TO_INSPECT = 100


class FilesOrSentences(NamedTuple):
    """The content of a source. Either the files or the sentences are empty."""

    files: list[File]
    sentences: Iterable[Sentence] | Spans


def files_or_sentences(
    source: Source, options: TextOptions, usual: Sequence[str] = records.TEXT_FIELDS
) -> FilesOrSentences:
    """Return the files that a source names, with all files below its folders, or else its sentences."""
    # Rescoring needs this module only for its types.
    from fastngram.records.frames import column_named, column_names, field_of_rows, values_of

    wanted = usual if options.column is None else (options.column,)
    if column_names(source) is not None:
        source = column_named(source, wanted, _NAME_THE_COLUMN)
    source = values_of(source)
    refuse_bare_sentence(source)
    if is_file(source):
        return FilesOrSentences(expand_folder(source, "text", options.reads_markup), sentences=())
    if isinstance(source, Spans):
        return FilesOrSentences(files=[], sentences=source)
    if isinstance(source, (bytes, Mapping)) or not isinstance(source, Iterable):
        raise TypeError(
            f"expected a path, an open file or an iterable of sentences, not {type(source).__name__}"
        )

    # The first item shows what the source holds, and an iterator yields it only once.
    rest: Iterator[object] = iter(source)
    first = list(islice(rest, 1))
    items = source if isinstance(source, list) else chain(first, rest)
    if first and isinstance(first[0], Mapping):
        rows = cast("Iterable[Mapping[str, Sentence]]", items)
        return FilesOrSentences(files=[], sentences=field_of_rows(rows, wanted, _NAME_THE_COLUMN))
    if not _holds_files(first):
        if first and _name_files(source[:_LINES_TO_INSPECT] if isinstance(source, list) else first):
            warn(
                f"{first[0]!r} was read as a sentence, as any string in a list is; "
                "for files, give each as a Path"
            )
        return FilesOrSentences(files=[], sentences=cast("Iterable[Sentence]", items))
    files: list[File] = []
    for file_or_folder in cast("Iterable[File]", items):
        files += expand_folder(file_or_folder, "text", options.reads_markup)
    return FilesOrSentences(files, sentences=())


def _name_files(sentences: list[object]) -> bool:
    """Say whether all the supposed sentences are strings that look like paths, and name existing files."""
    return all(isinstance(item, str) and _PATH.search(item) and os.path.exists(item) for item in sentences)


def _holds_files(items: Sequence[object]) -> bool:
    """Say whether the first item is a file. In a list, a string is a sentence and not a path."""
    return len(items) > 0 and is_file(items[0]) and not isinstance(items[0], str)


def describe(source: Source) -> str:
    """Return what to call a source in a message."""
    if is_file(source):
        return name_of(source)
    if isinstance(source, Sequence) and _holds_files(source):
        return ", ".join(name_of(file) for file in cast("Sequence[File]", source))
    return "the text"


def line_blocks(source: Source, options: TextOptions) -> Iterator[Spans]:
    """Return a line for each sentence, with white space between its tokens, a block at a time."""
    return (block.lines for block in text_blocks(source, options))


def text_blocks(source: Source, options: TextOptions) -> Iterator[TextBlock]:
    """Yield the same lines, with the texts that they belong to."""
    files, sentences = files_or_sentences(source, options)
    if files:
        yield from _file_blocks(files, options)
    yield from _sentence_blocks(sentences, options)


def _file_blocks(files: Sequence[File], options: TextOptions) -> Iterator[TextBlock]:
    from fastngram.text.text_file import TextFile  # only files pay for importing the detection of formats

    bad_records = BadRecords(options.skip_bad)
    for file in in_turn(files):
        with open_input(file, options.encoding) as opened:
            opened.bad_records = bad_records
            if not options.for_file(opened).insists_on_lines:
                opened.refuse_model("text")
            yield from TextFile(opened, options).text_blocks()
    bad_records.warn()


def _sentence_blocks(sentences: Iterable[Sentence] | Spans, options: TextOptions) -> Iterator[TextBlock]:
    splits_words = options.units_or_words.splits_words
    if isinstance(sentences, Spans):  # these are normalised and in their units already
        for part in chunks(len(sentences), _BATCH):
            yield TextBlock(with_words_in_case(sentences[part], options.case))
    elif isinstance(sentences, list) and not splits_words and not options.input_format:
        # With no list made for each batch, scoring long N-best lists is 7% faster.
        parts = chunks(len(sentences), _BATCH)
        yield from all_prepared((Spans.from_strings(sentences, part) for part in parts), options)
    else:
        rest = iter(sentences)
        while batch := list(islice(rest, _BATCH)):
            yield from _as_blocks(batch, options)


def _as_blocks(sentences: list[Sentence], options: TextOptions) -> Iterator[TextBlock]:
    """Yield the sentences in blocks. For a model of characters or pieces, a list of tokens stays as it is."""
    texts = Spans.from_strings(sentences)
    if options.input_format == "kaldi":
        texts = without_ids(texts)
    elif options.input_format in records.FORMATS:
        warn(f"the format {options.input_format} is for files; each string of a list was read as a sentence")
    if not options.units_or_words.splits_words:
        yield prepared(texts, options)
        return
    start = 0
    for are_strings, run in groupby(isinstance(sentence, str) for sentence in sentences):
        part = texts[start : start + len(list(run))]
        yield prepared(part, options) if are_strings else TextBlock(with_words_in_case(part, options.case))
        start += len(part)


def context_words(context: Sentence, units: Units, normaliser: Normaliser | None) -> Spans:
    """Return the tokens of a sentence's start. A list of tokens stays as it is, whatever the units."""
    if isinstance(context, str):
        if normaliser is not None:
            last_space = context[-1:] if context[-1:].isspace() else ""  # which says that a word has ended
            context = normaliser.apply(Spans.from_strings([context])).text(0) + last_space
        context = units.split_context(context)
    words, _ = Spans.from_strings([context]).words()
    return words


def read_sentences(source: Source, options: TextOptions) -> Spans:
    """Return all lines of a source that are not blank. Raises InputError if it has none."""
    lines = Spans.concatenate([block.compact() for block in line_blocks(source, options)])
    sentences = lines.filled()
    if not len(sentences):
        raise no_sentences(describe(source), options)
    return sentences


def no_sentences(name: str, options: TextOptions) -> InputError:
    """Return the error for a source that is empty."""
    if options.normaliser is not None:
        return InputError(
            f"{name}: no sentence is left after normalising; check the text, or give fewer steps"
        )
    return InputError(f"{name}: it is empty, with no sentences; give text with one sentence a line")
