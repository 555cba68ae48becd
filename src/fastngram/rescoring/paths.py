"""Lattices as a source of hypotheses: N-best lists of their best paths."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, I64, U32, Bools, kept_offsets, offsets_of
from fastngram.base.errors import OptionError
from fastngram.base.flags import flag
from fastngram.base.limits import NONE
from fastngram.base.parallel import in_groups
from fastngram.base.sums import segment_sums
from fastngram.lattices.batches import BATCH_LINKS
from fastngram.lattices.clock import KALDI_FRAME_SHIFT
from fastngram.lattices.graph import Graph, Scales, alone_if_small
from fastngram.lattices.reading import Lattice, graph_in
from fastngram.lattices.search import best_paths, link_posteriors, word_confidences
from fastngram.lists.lists import Lists, Outline
from fastngram.lists.words import BestWords, WordTimes
from fastngram.rescoring.errors import Baselines, ListErrors
from fastngram.rescoring.hypotheses import Hypotheses
from fastngram.rescoring.pairing import Pairing
from fastngram.rescoring.scored_lists import ScoredLists, Searchable, WordOptions
from fastngram.rescoring.total import Total, weighted_columns
from fastngram.strings.spans import Spans
from fastngram.word_errors.oracle import WordGraph

_POSTERIOR_ROUNDING = 1e-4


@dataclass(frozen=True)
class Lattices(Searchable):
    """A batch of lattices."""

    graphs: list[Graph]

    def outline(self) -> Outline:
        columns = dict.fromkeys(name for graph in self.graphs for name in graph.columns)
        return Outline([graph.id for graph in self.graphs], [None] * len(self.graphs), list(columns))

    def best(self, pairing: Pairing, total: Total, count: int) -> ScoredPaths:
        with alone_if_small(sum(len(graph.source) for graph in self.graphs) / len(self.graphs)):
            return ScoredPaths([search(graph, total, count) for graph in self.graphs], pairing, total)


def lattice_batches(lattices: Iterable[Lattice]) -> Iterator[Lattices]:
    return map(Lattices, in_groups(map(graph_in, lattices), lambda graph: len(graph.source), BATCH_LINKS))


class Transparency(NamedTuple):
    """Which words of a lattice are transparent. A last entry stands for a link without a word."""

    is_hidden: Bools
    log10: F64  # which a hidden word adds

    @staticmethod
    def of(words: Spans, log10_by_word: Mapping[str, float]) -> Transparency:
        is_hidden = np.zeros(len(words) + 1, bool)
        log10 = np.zeros(len(words) + 1)
        for word, score in log10_by_word.items():
            rows = np.flatnonzero(words.equals(word.encode(errors="replace")))
            is_hidden[rows] = True
            log10[rows] = score
        return Transparency(is_hidden, log10)


class Paths(NamedTuple):
    """Some paths through one lattice."""

    graph: Graph
    links: list[I64]  # of each path, in order

    def as_list(self) -> Lists:
        """Return the words of each path, and the sums of its links' scores."""
        graph = self.graph
        links = np.concatenate(self.links)
        offsets = offsets_of(np.array([len(path) for path in self.links]))
        word = graph.word[links]
        has_word = word != NONE
        text = graph.words[word[has_word]].join(kept_offsets(offsets, has_word))
        columns = {name: segment_sums(values[links], offsets) for name, values in graph.columns.items()}
        return Lists([graph.id], np.array([0, len(self.links)], np.int64), text, columns)


def as_lists(by_lattice: Sequence[Paths]) -> Lists:
    return Lists.concatenate([paths.as_list() for paths in by_lattice])


def search(graph: Graph, total: Total, count: int) -> Paths:
    """Return the best path of each of the best distinct word sequences."""
    word, weight = _words_and_weights(graph, total)
    return Paths(graph, best_paths(graph, word, weight, total.terms(graph.words), count))


def _words_and_weights(graph: Graph, total: Total) -> tuple[U32, F64]:
    """Return each link's word as the models see it, and its total without the models' scores."""
    if not total.transparent:  # this case makes rescoring dense lattices 2% faster
        return graph.word, total.without_models(graph.columns, graph.word != NONE, np.zeros(len(graph.word)))
    transparency = Transparency.of(graph.words, total.transparent)
    word = _shown_word(graph, transparency)
    hidden_log10 = transparency.log10.take(graph.word, mode="clip")
    return word, total.without_models(graph.columns, word != NONE, hidden_log10)


def _times_and_confidences(
    graph: Graph, path: I64, total: Total, options: WordOptions
) -> tuple[WordTimes, F64]:
    """Return the times and the confidences of the words on one path."""
    word, weight = _words_and_weights(graph, total)
    posteriors = link_posteriors(graph, word, weight, total.terms(graph.words), options.posterior_scale)
    if not abs(posteriors[graph.source == 0].sum() - 1) < _POSTERIOR_ROUNDING:
        raise OptionError(
            f"the totals of lattice {graph.id} are too large to give posteriors; "
            f"give smaller weights, or a smaller {flag('--posterior-scale')}"
        )
    confidence = word_confidences(graph, word, posteriors, path)
    if graph.clock is None:
        return WordTimes.unknown(np.array([len(confidence)], np.int64)), confidence
    nodes = np.append(np.uint32(0), graph.target[path])
    start, end = graph.clock.along(nodes, graph.word[path] != NONE, options.frame_shift or KALDI_FRAME_SHIFT)
    return WordTimes.of_one(start, end).keep(word[path] != NONE), confidence


def _shown_word(graph: Graph, transparency: Transparency) -> U32:
    """Return each link's word, with NONE for a transparent one."""
    is_hidden = transparency.is_hidden.take(graph.word, mode="clip")
    return np.where(is_hidden, np.uint32(NONE), graph.word)


def _first_pass_path(graph: Graph, scales: Scales) -> I64:
    weight = weighted_columns(graph.columns, scales.weights, len(graph.word))
    weight += scales.word_penalty * (graph.word != NONE)
    return best_paths(graph, graph.word, weight)[0]


class ScoredPaths(ScoredLists):
    """The best paths of some lattices, scored as lists. The baselines cover the whole lattices."""

    COLUMN_PREFIX = ""  # so that the lists can be rescored as the lattices would be

    def __init__(
        self, paths: list[Paths], pairing: Pairing, total: Total, known_errors: I64 | None = None
    ) -> None:
        super().__init__(as_lists(paths), pairing, total, known_errors)
        self.paths = paths

    def baselines(self, errors: ListErrors) -> Baselines:
        """Return the errors of each lattice's best path under its own scales, and of its oracle path."""
        with_ref = [self.paths[row] for row in np.flatnonzero(self.pairing.has_ref)]
        graphs = [paths.graph for paths in with_ref]
        pairs = []
        for ref_row, (graph, links) in enumerate(with_ref):
            word = _shown_word(graph, Transparency.of(graph.words, self.total.transparent))
            words = WordGraph(graph.source, graph.target, word, graph.words, graph.position)
            oracle = errors.counter.oracle_path(ref_row, words, good_path=links[0])
            first_pass = oracle if graph.scales is None else _first_pass_path(graph, graph.scales)
            pairs.append(Paths(graph, [first_pass, oracle]))

        lists = as_lists(pairs)
        hyps = Hypotheses(lists.text, self.total.transparent)
        has_ref = np.ones(len(pairs), bool)
        of_pairs = ListErrors(hyps, lists.offsets, has_ref, self.pairing.refs, self.total.parameters)
        have_scales = all(graph.scales is not None for graph in graphs)
        return Baselines(
            first_pass=of_pairs.baseline(lists.offsets[:-1]) if have_scales else None,
            oracle=of_pairs.baseline(lists.offsets[:-1] + 1),
        )

    def best_words(self, totals: F64, best: I64, options: WordOptions) -> BestWords:
        """Return the words of the paths in these rows, whose confidences come from all paths."""
        times = []
        confidences = []
        for paths, place in zip(self.paths, best - self.lists.offsets[:-1], strict=True):
            own_times, confidence = _times_and_confidences(
                paths.graph, paths.links[place], self.total, options
            )
            times.append(own_times)
            confidences.append(confidence)
        return BestWords.of(self.hyps.text(best), WordTimes.concatenate(times), np.concatenate(confidences))

    @property
    def has_frames(self) -> bool:
        return any(paths.graph.clock and paths.graph.clock.is_in_frames for paths in self.paths)

    def oovs_of_replaced(self) -> list[str]:
        """Return the words of the whole lattices that are OOVs of the replaced model."""
        replaced = self.total.replaced
        if replaced is None:
            return []
        oovs = (word for paths in self.paths for word in replaced.oovs_among(paths.graph.words))
        return [word for word in oovs if word not in self.total.transparent]
