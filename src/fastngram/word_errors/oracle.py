"""The oracle path of a lattice: the path that has the fewest errors against the reference.

Any node could be aligned to any place in the reference, so the work grows with the square of the length. With
a long reference, a good path is therefore aligned first, and each node is limited to the places within a
margin of that path's nodes before and after it. The margin doubles until that no longer removes an error.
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
_MAX_MARGINS_FOR_FULL_SEARCH = 8  # a reference up to this many margins long is searched without limits
_SHORTEST_ANCHOR = 3  # this many correct words in a row are unlikely to match by chance


class WordGraph(NamedTuple):
    """A lattice's links, sorted by target node. The nodes are numbered in topological order."""

    source: U32
    target: U32
    word: U32  # a row of `words`, or NONE
    words: Spans
    position: U32  # breaks ties: where two equally good paths diverge, the link with the lower value wins


class SpelledGraph(NamedTuple):
    """A lattice whose links carry token ids, in the form that the aligner takes.

    The links out of node n are leaving[first_leaving[n] : first_leaving[n + 1]], in the order that breaks
    ties.
    """

    target: U32
    leaving: U32
    first_leaving: I64
    ids: U32  # a link spells ids[starts[link] : ends[link]]
    starts: I64
    ends: I64


def oracle_path(ref: U32, graph: WordGraph, encoded_words: Sentences, good_path: I64) -> I64:
    """Return the links of the oracle path.

    `encoded_words` has a sentence of tokens for each of the graph's words, and then an empty sentence for
    links without a word. `good_path` is any path with few errors.
    """
    nodes = int(graph.target[-1]) + 1
    rows = np.minimum(graph.word, len(graph.words))
    by_position = np.argsort(graph.position).astype(np.uint32)
    leaving, first_leaving = group_rows(graph.source[by_position], nodes)
    starts = encoded_words.offsets[rows] + 1  # without the sentence markers
    ends = encoded_words.offsets[rows + 1] - 1
    links = SpelledGraph(graph.target, by_position[leaving], first_leaving, encoded_words.ids, starts, ends)

    aligner = Aligner(len(ref))
    end = len(ref) - 2
    if end <= _MAX_MARGINS_FOR_FULL_SEARCH * FIRST_MARGIN:
        _, path = aligner.oracle_path(ref, links, np.zeros(nodes, np.int64), np.full(nodes, end, np.int64))
        return path

    ref_words = ref[1:-1]
    allowed_places = _places_between_groups(ref_words)
    margin = FIRST_MARGIN
    previous_errors = None
    while True:
        first, last = bounds_around(graph, good_path, _places_along(ref_words, links, good_path), end)
        # Widen the bounds by the margin, and then further until they are outside the reference's groups.
        first = allowed_places[allowed_places.searchsorted(np.maximum(first - margin, 0), "right") - 1]
        last = allowed_places[allowed_places.searchsorted(np.minimum(last + margin, end))]
        errors, good_path = aligner.oracle_path(ref, links, first, last)
        if errors == previous_errors or margin >= end:
            return good_path
        previous_errors = errors
        margin *= 2


def _places_between_groups(words: U32) -> I64:
    """Return the places in the reference that are not inside a group of alternatives."""
    opener, _, closer = MARKS
    return np.flatnonzero(offsets_of(words == opener) == offsets_of(words == closer)).astype(np.int64)


def _places_along(words: U32, links: SpelledGraph, path: I64) -> I64:
    """Return an estimate of how many reference words have been consumed after each link of a path.

    It interpolates between anchors, which are runs of words that the path shares with the reference.
    """
    from rapidfuzz.distance import Levenshtein

    lengths = links.ends[path] - links.starts[path]
    hyp = links.ids[ranges(links.starts[path], lengths)]
    edits = Levenshtein.editops(array("I", words.tobytes()), array("I", hyp.tobytes()))
    anchors = [run for run in edits.as_matching_blocks() if run.size >= _SHORTEST_ANCHOR]
    ref_places = [place for run in anchors for place in (run.a, run.a + run.size - 1)]
    hyp_places = [place for run in anchors for place in (run.b, run.b + run.size - 1)]
    anchor_links = offsets_of(lengths).searchsorted(hyp_places, "right") - 1
    places = np.interp(np.arange(len(path)), [-1, *anchor_links, len(path) - 1], [0, *ref_places, len(words)])
    places[-1] = len(words)
    return places.astype(np.int64)
