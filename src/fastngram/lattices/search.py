"""The best paths of a lattice and its posteriors, under its own scores and the scores of language models.

`word` and `weight` have an entry for each link. A path's total is the sum of its links' weights, and of the
score that each of the `terms` gives its words.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence

import numpy as np

from fastngram.base import limits
from fastngram.base.arrays import F64, I64, U32
from fastngram.base.errors import InputError
from fastngram.base.sums import group_rows
from fastngram.lattices._distinct import DistinctPaths
from fastngram.lattices._path_alignment import PathAlignment
from fastngram.lattices._posteriors import ForwardBackward
from fastngram.lattices._viterbi import Viterbi
from fastngram.lattices.graph import Graph
from fastngram.scoring.automaton import Automaton
from fastngram.scoring.terms import Term


def best_paths(graph: Graph, word: U32, weight: F64, terms: Sequence[Term] = (), count: int = 1) -> list[I64]:
    """Return the `count` best paths that have distinct word sequences, each as an array of links."""
    automaton = Automaton(terms, len(graph.words))
    with _within_limit(graph):
        search = Viterbi(graph, _with_end_word(graph, word), weight, automaton, _budget())
        if count == 1:
            return [search.best_path()]
        leaving, first_leaving = group_rows(graph.source, graph.nodes)
        distinct = DistinctPaths(search, leaving, first_leaving, min(count, limits.MAX_EXPANSION))
        paths: list[I64] = []
        while len(paths) < count and (path := distinct.next_path()) is not None:
            paths.append(path)
        return paths


def link_posteriors(graph: Graph, word: U32, weight: F64, terms: Sequence[Term], scale: float) -> F64:
    """Return the posterior probability of each link, where a path has the weight 10 ** (scale * total)."""
    automaton = Automaton(terms, len(graph.words))
    natural_log_scale = scale * math.log(10)
    with _within_limit(graph):
        word = _with_end_word(graph, word)
        return ForwardBackward(graph, word, weight, automaton, natural_log_scale, _budget()).posteriors()


def word_confidences(graph: Graph, word: U32, posteriors: F64, path: I64) -> F64:
    """Return the posterior probability of each word on the path."""
    with _within_limit(graph):
        return PathAlignment(graph, word, posteriors, path, limits.MAX_EXPANSION).confidences()


def _budget() -> dict[str, int]:
    """Return the limits on one pass, as the fields of `Budget` in partial_paths.pxd."""
    return {
        "max_pairs": limits.MAX_EXPANSION,
        "steps_left": limits.MAX_STEPS,
        "steps_per_link": limits.MORE_STEPS_PER_LINK,
    }


def _with_end_word(graph: Graph, word: U32) -> U32:
    """Return the words of the links, with the automaton's end-of-sentence word on the last link."""
    return np.append(word[:-1], np.uint32(len(graph.words)))


@contextlib.contextmanager
def _within_limit(graph: Graph) -> Iterator[None]:
    """Turn a kernel's OverflowError into an error that names the lattice and the limits."""
    try:
        yield
    except OverflowError:
        raise InputError(
            f"lattice {graph.id} expands past the limit of {limits.MAX_EXPANSION:,} states, or of "
            f"{limits.MAX_STEPS:,} steps and {limits.MORE_STEPS_PER_LINK} more for each link; "
            "prune it with a narrower beam, use a model of a lower order, or ask for fewer paths"
        ) from None
