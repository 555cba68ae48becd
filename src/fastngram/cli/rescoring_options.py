"""The options and the inputs of rescore, tune, nbest and compare."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from typing import Any

import click

import fastngram as fg
from fastngram.cli import charts, options, progress
from fastngram.cli.options import INPUT, together
from fastngram.files.folders import first_files_of
from fastngram.files.input import File, Input
from fastngram.lattices.reading import holds_lattices
from fastngram.lists import formats
from fastngram.records.fields import NAMES as FIELD_NAMES
from fastngram.rescoring import writing
from fastngram.word_errors import transcripts
from fastngram.word_errors.sides import REFERENCES, TranscriptOptions

_LOOKED_AT = 20  # files, since a decoder's folder has logs and scores beside its lattices


def _assignments(
    _context: click.Context, option: click.Parameter, values: tuple[str, ...]
) -> dict[str, float] | None:
    """Return the numbers of NAME=NUMBER arguments by name. A transparent word on its own gets 1."""
    numbers = {}
    for value in values:
        if "=" not in value and option.name == "transparent":
            value += "=1"
        try:
            name, number = value.rsplit("=", 1)
            numbers[options.as_typed(name)] = float(number)
        except ValueError:
            raise click.BadParameter(f"expected {option.metavar}") from None
    return numbers or None


def _fields(
    _context: click.Context, _option: click.Parameter, values: tuple[str, ...]
) -> dict[str, str] | None:
    """Return the paths of NAME=PATH arguments by name."""
    if not all("=" in value for value in values):
        raise click.BadParameter("expected NAME=PATH, as in text=transcript")
    return dict(options.as_typed(value).split("=", 1) for value in values) or None


fields = together(
    click.option(
        "--field",
        "fields",
        multiple=True,
        metavar="NAME=PATH",
        callback=_fields,
        help=f"Where JSON or a table has one of {', '.join(FIELD_NAMES)}. Dots join a path. Repeatable.",
    ),
    click.option("--join-pieces", is_flag=True, help="Make words of hypotheses in ▁ or ## pieces."),
)
more_models = click.option(
    "--model",
    "more_models",
    multiple=True,
    type=INPUT,
    help="Add a further model to the total. May be repeated.",
)
inputs = together(options.model, click.argument("nbest", nargs=-1, required=True, type=INPUT), more_models)
words = click.option(
    "--words", type=INPUT, help="The words.txt of Kaldi lists or lattices that hold word ids."
)
total = together(
    click.option(
        "--weight",
        "weights",
        multiple=True,
        metavar="NAME=W",
        callback=_assignments,
        help="The weight of one of the lists' own scores.  [default: acoustic=1, or else total=1]",
    ),
    click.option(
        "--transparent",
        multiple=True,
        metavar="WORD[=P]",
        callback=_assignments,
        help="Hide a word from the model and the output, and give it probability P (1). May be repeated.",
    ),
    options.case,
    click.option(
        "--replace",
        type=INPUT,
        metavar="OLD_MODEL",
        help="Take the first pass's model out of the `lm` score, and keep the rest.",
    ),
    click.option("--floor", type=float, help="What a probability of zero counts as.  [default: 1e-10]"),
)
lists = together(
    click.option(
        "--format",
        type=click.Choice(formats.FORMATS),
        metavar="NAME",
        help=f"Read the lists as one of {', '.join(formats.FORMATS)}.  [default: detected from the content]",
    ),
    click.option("--beam-size", type=int, help="How many hypotheses each of NeMo's lists has."),
    fields,
    words,
    total,
)
penalty_and_params = together(
    click.option(
        "--word-penalty",
        type=float,
        help="Added to the total for each word. So a positive one is a bonus, and favours longer "
        "hypotheses.  [default: 0]",
    ),
    click.option(
        "--params", type=INPUT, help="Use the weights that `tune` saved. Other options override them."
    ),
)
weights = together(
    click.option(
        "--lm-weight",
        multiple=True,
        metavar="W",
        callback=options.listed(float),
        help="What the model's log10 probability is multiplied by. Give one for each model.  [default: 1]",
    ),
    penalty_and_params,
)
normalisation = together(
    click.option(
        "--ref-format",
        type=click.Choice(transcripts.FORMATS),
        help="The format of the references.  [default: detected from the content]",
    ),
    click.option("--filter", type=INPUT, help="Also accept the spellings in this file for hypothesis words."),
    click.option(
        "--ignore-case", is_flag=True, default=None, help="Count words that differ only in case as the same."
    ),
    click.option("--ignore-punctuation", is_flag=True, default=None, help="Drop punctuation on both sides."),
    click.option(
        "--cer", is_flag=True, default=None, help="Count errors in characters, without white space."
    ),
    click.option(
        "--allow-missing",
        is_flag=True,
        help="Skip, with a warning, utterances that lack a reference or a hypothesis.",
    ),
)
references = together(
    click.option("--ref", "refs", type=INPUT, help="Report the WER against these transcripts."), normalisation
)
output = together(
    options.output(
        "Write the best hypotheses here.  [default: standard output, unless there is --ref or --json]",
        required=False,
    ),
    click.option(
        "--output-format",
        type=click.Choice(writing.FORMATS),
        help="jsonl gives the ranked lists, ctm words with times.  [default: by the name, else kaldi]",
    ),
    click.option("--confidences", is_flag=True, help="Give each word its times and its posterior."),
    click.option(
        "--posterior-scale",
        type=float,
        help="What totals are multiplied by to give posteriors.  [default: 1 / the LM weights, at most 1]",
    ),
    click.option(
        "--frame-shift",
        type=float,
        help="The seconds from one frame to the next.  [default: 0.01 for Kaldi, 0.02 for emissions]",
    ),
    options.plot("how good the word confidences are, against --ref,"),
)


def take_output(given: dict[str, Any], as_json: bool) -> tuple[str, str | None]:
    """Remove the paths of the output and of the chart from the options that were given, and return them."""
    plot = given.pop("plot")
    if plot:
        charts.check(plot)
        given["confidences"] = True
    output = given.pop("output")
    if given["confidences"] and output is None:
        given["output_format"] = given["output_format"] or "jsonl"
    return where_to_write(output, has_report=bool(given["refs"]) or as_json), plot


def where_to_write(output: str | None, has_report: bool) -> str:
    """Return the path for the 1-best. Progress bars give way to one that goes to the terminal."""
    output = output or (os.devnull if has_report else "-")
    if output == "-":
        progress.stop_if_stdout_is_terminal()
    return output


def open_lists(
    paths: Sequence[str], given: dict[str, Any], skip_bad: bool
) -> Iterator[fg.NBest] | Iterator[fg.Lattice]:
    """Return lists or lattices, as the files say. The readers' own options are taken out of `given`."""
    format = given.pop("format")
    of_lists = {name: given.pop(name) for name in ("beam_size", "fields", "join_pieces")}
    reading = {"words": given.pop("words"), "encoding": given["encoding"], "skip_bad": skip_bad}
    given["allow_missing"] |= skip_bad  # the reference of a list that is skipped is left over
    if given["refs"] and "ref" in (of_lists["fields"] or {}):
        fields = {"ref": of_lists["fields"].pop("ref")}
        if "id" in of_lists["fields"]:
            fields["id"] = of_lists["fields"]["id"]
        of_refs = TranscriptOptions(REFERENCES, given["ref_format"], given["encoding"], fields)
        given["refs"] = transcripts.read_transcripts(given["refs"], of_refs)
    files = [_opened_if_pipe(path, given["encoding"]) for path in paths]
    first_files = first_files_of(files, _LOOKED_AT)
    if not format and any(_holds_lattices(file, given["encoding"]) for file in first_files):
        if of_lists["fields"] or of_lists["join_pieces"]:
            raise click.UsageError("--field and --join-pieces are for N-best lists, and these are lattices")
        return fg.stream_lattices(files, **reading)
    return fg.stream_nbest(files, format, threads=given["threads"], **of_lists, **reading)


def _opened_if_pipe(path: str, encoding: str | None) -> File:
    """Return a path that can be opened twice as it is, and any other open."""
    return path if os.path.isfile(path) or os.path.isdir(path) else Input(path, encoding)


def _holds_lattices(file: File, encoding: str | None) -> bool:
    with contextlib.nullcontext(file) if isinstance(file, Input) else Input(file, encoding) as source:
        return holds_lattices(source)


def load_models(paths: Sequence[str], inputs: Sequence[str], given: dict[str, Any]) -> list[fg.Model]:
    """Return the models for some inputs. That of --replace takes the place of its name in `given`."""
    unk = given.pop("unk")
    given["replace"] = load_replaced(given, unk)
    return [options.load_model(path, inputs, given["threads"], unk) for path in paths]


def load_replaced(given: dict[str, Any], unk: str | None) -> fg.Model | None:
    return fg.load(given["replace"], threads=given["threads"], unk=unk) if given["replace"] else None
