"""The path of a lattice that has the fewest errors.

A node could stand for any place in the reference, which makes the work grow with the square of the length. So
with a long reference, a node only gets the places near those of a good path's nodes around it. That margin is
doubled until doing so no longer takes an error away.
"""

from __future__ import annotations

from array import array
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import I64, U32, offsets_of, ranges
from fastngram.base.sums import group_rows
from fastngram.strings.spans import Spans
from fastngram.text.sentences import Sentences
from fastngram.word_errors._distance import MARKS, Aligner
from fastngram.word_errors.bounds import bounds_around

FIRST_MARGIN = 64  # words
_ALL_PLACES_UP_TO = 8  # margins
_SHORTEST_ANCHOR = 3  # words that the good path has right in a row, and so hardly by chance


class WordGraph(NamedTuple):
    """Links in order of their targets, between nodes that are in topological order."""

    source: U32
    target: U32
    word: U32  # a row of `words`, or NONE
    words: Spans
    position: U32  # of two paths with as few errors, the one wins whose link has the lower, where they part


class SpelledGraph(NamedTuple):
    """Out of node n lead the links leaving[first_leaving[n] : first_leaving[n + 1]], in the order of ties."""

    target: U32
    leaving: U32
    first_leaving: I64
    ids: U32  # a link spells ids[starts[link] : ends[link]]
    starts: I64
    ends: I64


def oracle_path(ref: U32, graph: WordGraph, spelled: Sentences, good_path: I64) -> I64:
    """Return the links of the path. `spelled` has a sentence for each word, and then an empty one."""
    nodes = int(graph.target[-1]) + 1
    rows = np.minimum(graph.word, len(graph.words))
    by_position = np.argsort(graph.position).astype(np.uint32)
    leaving, first_leaving = group_rows(graph.source[by_position], nodes)
    starts = spelled.offsets[rows] + 1  # without the sentence markers
    ends = spelled.offsets[rows + 1] - 1
    links = SpelledGraph(graph.target, by_position[leaving], first_leaving, spelled.ids, starts, ends)

    aligner = Aligner(len(ref))
    end = len(ref) - 2
    if end <= _ALL_PLACES_UP_TO * FIRST_MARGIN:
        return aligner.oracle_path(ref, links, np.zeros(nodes, np.int64), np.full(nodes, end, np.int64))[1]

    edges = _places_between_groups(ref[1:-1])
    margin = FIRST_MARGIN
    errors_before = None
    while True:
        first, last = bounds_around(graph, good_path, _places_along(ref[1:-1], links, good_path), end)
        first = edges[edges.searchsorted(np.maximum(first - margin, 0), "right") - 1]
        last = edges[edges.searchsorted(np.minimum(last + margin, end))]
        errors, good_path = aligner.oracle_path(ref, links, first, last)
        if errors == errors_before or margin >= end:
            return good_path
        errors_before = errors
        margin *= 2


def _places_between_groups(words: U32) -> I64:
    opener, _, closer = MARKS
    return np.flatnonzero(offsets_of(words == opener) == offsets_of(words == closer)).astype(np.int64)


def _places_along(words: U32, links: SpelledGraph, path: I64) -> I64:
    """Return about how many words of the reference have gone by after each link of a path."""
    from rapidfuzz.distance import Levenshtein

    lengths = links.ends[path] - links.starts[path]
    heard = links.ids[ranges(links.starts[path], lengths)]
    runs = Levenshtein.editops(array("I", words.tobytes()), array("I", heard.tobytes())).as_matching_blocks()
    anchors = [run for run in runs if run.size >= _SHORTEST_ANCHOR]
    ref_places = [place for run in anchors for place in (run.a, run.a + run.size - 1)]
    heard_places = [place for run in anchors for place in (run.b, run.b + run.size - 1)]
    anchor_links = offsets_of(lengths).searchsorted(heard_places, "right") - 1
    places = np.interp(np.arange(len(path)), [-1, *anchor_links, len(path) - 1], [0, *ref_places, len(words)])
    places[-1] = len(words)
    return places.astype(np.int64)
