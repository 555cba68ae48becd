"""What Kaldi's binary and text lattices share."""

from __future__ import annotations

import math
from dataclasses import replace

from fastngram.base.arrays import F64, Array
from fastngram.base.columns import ACOUSTIC, LM
from fastngram.base.errors import InputError
from fastngram.base.flags import flag
from fastngram.files.input import Input
from fastngram.lattices._ordering import latest_arrivals
from fastngram.lattices.clock import Clock
from fastngram.lattices.graph import Graph
from fastngram.text.words_txt import WordIds

EPSILON = 0  # the word id of an arc without a word
_FRAMES = "frames"  # a temporary column, which is sorted with the links and then becomes the clock


def truncation_error(file: Input, name: str) -> InputError:
    """Return the error for an archive that ends inside lattice `name`."""
    return file.error(f"the archive is cut off inside lattice {name}; copy it anew")


def words_of_ids(file: Input, name: str, ids: Array, symbols: WordIds | None) -> list[str]:
    """Return the word of each id in lattice `name`, with an empty string for epsilon."""
    if symbols is None:
        if (ids != EPSILON).any():
            raise file.error(f"these lattices hold word ids; give Kaldi's words.txt with {flag('--words')}")
        return [""] * len(ids)
    words, is_known = symbols.find(ids)
    unknown = ids[~is_known & (ids != EPSILON)]
    if len(unknown):
        raise file.error(
            f"lattice {name} has the word id {unknown[0]:.0f}, which the words.txt lacks; "
            "give the graph's own"
        )
    pairs = zip(ids.tolist(), words.to_list(), strict=True)
    return ["" if word_id == EPSILON else word for word_id, word in pairs]


def columns_of(graph_costs: F64, acoustic_costs: F64, frames: F64) -> dict[str, F64]:
    """Return the costs, which are negated natural logarithms, as log10 scores, with a column of frames."""
    return {ACOUSTIC: acoustic_costs / -math.log(10), LM: graph_costs / -math.log(10), _FRAMES: frames}


def with_clock(graph: Graph, is_compact: bool) -> Graph:
    """Return the graph with a clock of node times in place of its column of frames."""
    columns = dict(graph.columns)
    clock = Clock(
        latest_arrivals(graph.source, graph.target, columns.pop(_FRAMES)),
        is_in_frames=True,
        word_lasts="its link" if is_compact else "until the next word",
    )
    return replace(graph, columns=columns, clock=clock if clock.has_times else None)
