"""Pools for tuning where the hypotheses are too many to list. A pool has all that searches have found."""

from __future__ import annotations

import abc

import numpy as np

from fastngram.base.arrays import I64
from fastngram.ctc.results import Decoded
from fastngram.rescoring.emissions import Emissions, ScoredTranscripts
from fastngram.rescoring.pairing import Pairing
from fastngram.rescoring.paths import Lattices, Paths, ScoredPaths, search
from fastngram.rescoring.scored_lists import ScoredLists
from fastngram.rescoring.total import Total

_FOUND_AT_ONCE = 20


class Pool(abc.ABC):
    """The hypotheses of one batch."""

    FIRST_LM_WEIGHTS: tuple[float, ...]  # to search with first; decoders use about these weights
    ROUNDS: int  # the most rounds of tuning and searching
    scored: ScoredLists

    @abc.abstractmethod
    def grow(self, total: Total) -> bool:
        """Add the best hypotheses under a total, and say whether the best of any utterance was new."""


class PathPool(Pool):
    """Lattice paths, whose keys are the positions of their links in the file.

    In the order of those keys, ties between paths break as they do in the lattice.
    """

    FIRST_LM_WEIGHTS = (1, 7, 15)
    ROUNDS = 30

    def __init__(self, lattices: Lattices, pairing: Pairing) -> None:
        self._graphs = lattices.graphs
        self._pairing = pairing
        self._paths: list[dict[bytes, I64]] = [{} for _ in lattices.graphs]
        # By lattice and path, since long paths are slow to align.
        self._errors: dict[tuple[int, bytes], int] = {}

    def grow(self, total: Total) -> bool:
        any_is_new = False
        pooled = []
        for graph, known in zip(self._graphs, self._paths, strict=True):
            paths = search(graph, total, _FOUND_AT_ONCE).links
            found = {graph.position[links].astype(">u4").tobytes(): links for links in paths}
            any_is_new |= next(iter(found)) not in known
            known |= found
            pooled.append(Paths(graph, [known[key] for key in sorted(known)]))
        keys = [(number, key) for number, known in enumerate(self._paths) for key in sorted(known)]
        known_errors = np.array([self._errors.get(key, -1) for key in keys], np.int64)
        self.scored = ScoredPaths(pooled, self._pairing, total, known_errors)
        if errors := self.scored.errors:
            self._errors = dict(zip([keys[row] for row in errors.rows], errors.errors.tolist(), strict=True))
        return any_is_new


class TranscriptPool(Pool):
    """CTC transcripts. Each keeps its highest acoustic score, since pruning can only lose alignments."""

    FIRST_LM_WEIGHTS = (0.2, 0.5, 1)
    ROUNDS = 8

    def __init__(self, emissions: Emissions, pairing: Pairing) -> None:
        self._emissions = emissions
        self._pairing = pairing
        self._by_text: list[dict[str, Decoded]] = [{} for _ in emissions.utterances]

    def grow(self, total: Total) -> bool:
        any_is_new = False
        for known, best in zip(self._by_text, self._emissions.search(total, _FOUND_AT_ONCE), strict=True):
            any_is_new |= best[0].text not in known
            for entry in best:
                if entry.text not in known or entry.acoustic >= known[entry.text].acoustic:
                    known[entry.text] = entry
        pooled = [list(known.values()) for known in self._by_text]
        self.scored = ScoredTranscripts(self._emissions, pooled, self._pairing, total)
        return any_is_new
