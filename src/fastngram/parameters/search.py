"""The options of the CTC beam search."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial

from fastngram.base.errors import real_number, whole_number
from fastngram.base.options import Form, Options, Section, option
from fastngram.files.input import File

WIDEST_BEAM = 1 << 30
PRUNING_NAMES = ("beam", "beam_threshold", "label_threshold")


def _checked_threshold(name: str, nats: object, least: float) -> float:
    return math.inf if nats == math.inf else real_number(name, nats, least)


@dataclass(frozen=True, kw_only=True)
class PruningOptions(Options):
    """How much the search keeps."""

    _SECTION = Section.SEARCH

    beam: int | None = option(
        32,
        "The most hypotheses to keep in decoding.",
        details="None prunes nothing, and so suits only a few frames.",
        check=partial(whole_number, least=1, most=WIDEST_BEAM),
        takes_none=True,
    )
    beam_threshold: float = option(
        7.0,
        "Drop the hypotheses that are this many nats behind the best.",
        check=partial(_checked_threshold, least=1e-6),
    )
    label_threshold: float = option(
        5.0,
        "Try only the labels within this many nats of a frame's best.",
        check=partial(_checked_threshold, least=0),
    )


@dataclass(frozen=True, kw_only=True)
class SearchOptions(PruningOptions):
    """All options of the search."""

    blank: str | int | None = option(
        None,
        "The blank's label or its column, which need not have a label; -1 is a column after the last label.",
        form=Form.TEXT_OR_INTEGER,
        metavar="LABEL",
        default_in_words="detected from the labels",
    )
    hotwords: Iterable[str] | Mapping[str, float | None] | File | None = option(
        None,
        "Words or phrases to favour, one on each line of a file, with any weight of its own after a tab.",
        details="They may be a list, or a mapping to their weights, and need not be in the model.",
        form=Form.FILE,
    )
    hotword_weight: float = option(
        4.0,
        "Added to the total for each word of a hotword that is found, unless it has its own weight.",
        check=real_number,
    )
    closed_vocabulary: bool = option(False, "Give only the model's words and the hotwords.")
