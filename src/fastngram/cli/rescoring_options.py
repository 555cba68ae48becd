"""The flags and the inputs that rescore, decode, tune, nbest and compare share."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import click

import fastngram as fg
from fastngram.base.options import Section
from fastngram.base.pipeline import Pipeline
from fastngram.cli import allocator, options, progress
from fastngram.cli.parsing import INPUT, Flag
from fastngram.files.folders import first_files_of
from fastngram.files.input import File, Input
from fastngram.lattices.detection import holds_lattices
from fastngram.lists.options import NBestOptions
from fastngram.lists.reading import lists_in_files
from fastngram.rescoring.options import OutputOptions
from fastngram.rescoring.sources import Batch, as_batch
from fastngram.text.options import UnknownWordOptions
from fastngram.word_errors.options import ReferenceOptions

References = TypeVar("References", bound=ReferenceOptions)

_LOOKED_AT = 20  # files, since a decoder's folder has logs and scores beside its lattices

more_models = click.option(
    "--model",
    "more_models",
    cls=Flag,
    section=Section.TOTAL,
    multiple=True,
    type=INPUT,
    help="Add a further model to the total. May be repeated.",
)
old_model = click.option(
    "--replace",
    "old_model",
    cls=Flag,
    section=Section.TOTAL,
    type=INPUT,
    metavar="OLD_MODEL",
    help="Take the first pass's model out of the `lm` score, and keep the rest.",
)
output = options.output(
    "Write the best hypotheses here.  [default: standard output, unless there is --ref or --json]",
    required=False,
)
plot = options.plot("how good the word confidences are, against --ref,")


def writing_for(writing: OutputOptions, output: str | None, plot: str | None) -> OutputOptions:
    """Return the options with what the flags imply: a chart needs confidences, and those need JSON Lines."""
    if plot:
        from fastngram.cli import charts

        charts.check(plot)
        writing = replace(writing, confidences=True)
    if writing.confidences and output is None:
        writing = replace(writing, output_format=writing.output_format or "jsonl")
    return writing


def where_to_write(output: str | None, has_report: bool) -> str:
    """Return the path for the 1-best. Progress bars give way to an output that goes to the terminal."""
    output = output or (os.devnull if has_report else "-")
    if output == "-":
        progress.stop_if_stdout_is_terminal()
    return output


def with_field_of_references(references: References, lists: NBestOptions) -> References:
    """Return the options with the references read, if `--field ref=` names their field in --ref."""
    if references.refs is None or "ref" not in lists.fields:
        return references
    from fastngram.word_errors.sides import REFERENCES, TranscriptOptions
    from fastngram.word_errors.transcripts import read_transcripts

    fields = {name: path for name, path in lists.fields.items() if name in ("ref", "id")}
    reading = TranscriptOptions(REFERENCES, references.ref_format, references.encoding, fields)
    return replace(references, refs=read_transcripts(references.refs, reading))


def open_hypotheses(
    paths: Sequence[str], lists: NBestOptions, references: ReferenceOptions, threads: int | None
) -> Pipeline[Batch]:
    """Return the batches of some lists or lattices, whichever the files hold."""
    if references.refs is not None:  # `--field ref=` is then about their file, and not about the lists
        lists = replace(lists, fields={name: path for name, path in lists.fields.items() if name != "ref"})
    files = [_opened_if_pipe(path, lists.encoding) for path in paths]
    first_files = first_files_of(files, _LOOKED_AT)
    if lists.format or not any(_holds_lattices(file, lists.encoding) for file in first_files):
        allocator.keep_freed_memory(allocator.MAX_THRESHOLD_BYTES)  # CSV: 1.3 times as fast
        return lists_in_files(files, lists, threads)
    if lists.fields or lists.join_pieces:
        raise click.UsageError("--field and --join-pieces are for N-best lists, and these are lattices")
    from fastngram.lattices.batches import graphs_in_files

    return graphs_in_files(files, lists).map(as_batch)


def _opened_if_pipe(path: str, encoding: str | None) -> File:
    """Return a path that can be opened twice as it is. Open any other path now."""
    return path if os.path.isfile(path) or os.path.isdir(path) else Input(path, encoding)


def _holds_lattices(file: File, encoding: str | None) -> bool:
    with contextlib.nullcontext(file) if isinstance(file, Input) else Input(file, encoding) as source:
        return holds_lattices(source)


def load_replaced(path: str | None, unknown: UnknownWordOptions, threads: int | None) -> fg.Model | None:
    """Return the model of --replace, if there is one."""
    return options.load_model(path, unknown, threads) if path else None
