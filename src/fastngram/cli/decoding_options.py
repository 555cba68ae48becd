"""The options of decode, which tune takes too."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import click

import fastngram as fg
from fastngram.cli.options import INPUT, F, as_typed, together
from fastngram.ctc.matching import UNITS
from fastngram.files.input import Input

_NAMES = (
    "blank",
    "beam",
    "hotwords",
    "hotword_weight",
    "closed_vocabulary",
    "beam_threshold",
    "label_threshold",
)


def _label_or_column(typed: str) -> str | int:
    return int(typed) if re.fullmatch(r"-?[0-9]{1,9}", typed) else as_typed(typed)


def labels(required: bool) -> Callable[[F], F]:
    return click.option(
        "--labels",
        type=INPUT,
        required=required,
        help="What the emissions' columns stand for: vocab.json, tokens.txt, or one a line.",
    )


units = click.option(
    "--units",
    type=click.Choice(UNITS),
    help="What the model predicts; `labels` and `nemo` are for emissions.  [default: detected]",
)
search = together(
    click.option(
        "--blank",
        metavar="LABEL",
        type=_label_or_column,
        help="The blank, or its column; -1 is one after the labels.  [default: detected from the labels]",
    ),
    click.option("--beam", type=int, help="The most hypotheses to keep in decoding.  [default: 32]"),
    click.option(
        "--beam-threshold",
        type=float,
        help="Drop the hypotheses that are this many nats behind the best.  [default: 7]",
    ),
    click.option(
        "--label-threshold",
        type=float,
        help="Try only the labels within this many nats of a frame's best.  [default: 5]",
    ),
    click.option("--hotwords", type=INPUT, help="Words or phrases to favour, one on each line."),
    click.option(
        "--hotword-weight", type=float, help="Added to the total for each word of a hotword.  [default: 4]"
    ),
    click.option(
        "--closed-vocabulary",
        is_flag=True,
        default=None,
        help="Give only the model's words and the hotwords.",
    ),
)


def decoder_of(labels: str, model: fg.Model, encoding: str | None, **settings: Any) -> fg.CTCDecoder:
    if "hotwords" in settings:
        settings["hotwords"] = Input(settings["hotwords"], encoding)
    return fg.CTCDecoder(Input(labels, encoding), model, **settings)


def take_search(given: dict[str, Any]) -> dict[str, Any]:
    """Remove the options of the search from those given, and return those that the user has set."""
    taken = {name: given.pop(name) for name in _NAMES}
    return {name: value for name, value in taken.items() if value is not None}
