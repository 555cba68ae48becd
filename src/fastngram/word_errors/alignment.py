"""Aligning hypotheses with their references, and counting the errors."""

from __future__ import annotations

from array import array
from itertools import pairwise, zip_longest
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fastngram.base.arrays import I64, Bools, enclosed, group_of
from fastngram.base.limits import NONE, START
from fastngram.strings.spans import Spans
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import words_of
from fastngram.text.word_table import WordTable
from fastngram.word_errors._distance import MARKS, Aligner
from fastngram.word_errors.alternatives import GROUP_MARKS
from fastngram.word_errors.matches import NO_WORD, Alignment, Matches
from fastngram.word_errors.matching import Matching
from fastngram.word_errors.normalisation import Normalisation
from fastngram.word_errors.oracle import WordGraph, oracle_path
from fastngram.word_errors.spelling_filter import SpellingFilter

if TYPE_CHECKING:
    from rapidfuzz.distance import Editops

_LONG = 500  # words, from which RapidFuzz's 64 cells at a time beat our band


class _Script(NamedTuple):
    """The edits that turn a reference into its hypothesis. Both have had their alternatives chosen."""

    ref: array[int]
    hyp: array[int]
    edits: Editops


class ErrorCounter:
    """Compares hypotheses with some references.

    The hypotheses' words must be in `table` already, as `normalisation.tokens` gives them. Both sides keep
    their sentence markers, which always match each other.
    """

    def __init__(self, table: WordTable, refs: Spans, normalisation: Normalisation) -> None:
        self._table = table
        self._normalisation = normalisation
        self._refs = self._with_marks(Sentences.encode(table, normalisation.tokens(refs), grow=True))
        self._spellings = SpellingFilter(table, normalisation.rules())

    def _with_marks(self, side: Sentences) -> Sentences:
        """Return the sentences with the aligner's own ids for the marks of their groups."""
        ids = side.ids
        for mark, reserved in zip(GROUP_MARKS, MARKS, strict=True):
            if self._table.id(mark) != NONE:
                ids = np.where(ids == self._table.id(mark), np.uint32(reserved), ids)
        return Sentences(ids, side.offsets)

    def _with_groups(self, hyps: Sentences) -> Sentences:
        return self._spellings.as_groups(self._with_marks(hyps))

    def errors(self, hyps: Sentences, owners: I64) -> I64:
        """Return the errors of each hypothesis against the reference that `owners` names."""
        refs = self._refs
        hyps = self._with_groups(hyps)
        if _longest(refs) < _LONG or np.isin(MARKS[0], refs.ids) or np.isin(MARKS[0], hyps.ids):
            return Aligner(_longest(refs)).errors(refs.ids, refs.offsets, hyps.ids, hyps.offsets, owners)
        from rapidfuzz.distance import Levenshtein

        words_of_refs = _without_markers(refs)
        pairs = zip(owners.tolist(), _without_markers(hyps), strict=True)
        return np.array([Levenshtein.distance(words_of_refs[owner], hyp) for owner, hyp in pairs], np.int64)

    def oracle_path(self, owner: int, graph: WordGraph, good_path: I64) -> I64:
        """Return the links of the path that has the fewest errors against one of the references."""
        no_word = Spans.from_strings([""])
        texts = Spans.concatenate([self._normalisation.tokens(graph.words), no_word])
        spelled = self._with_groups(Sentences.encode(self._table, texts, grow=True))
        return oracle_path(self._refs[owner : owner + 1].ids, graph, spelled, good_path)

    # The methods below take one hypothesis for each reference.

    def reference_words(self, hyps: Sentences) -> I64:
        """Return the words of each reference, with the alternatives that suit its hypothesis."""
        refs = _resolved(self._refs, self._with_groups(hyps))
        return np.diff(refs.offsets) - 2

    def edits(self, hyps: Sentences) -> I64:
        """Return a row for each reference: substitutions, deletions, insertions, and its words."""
        counts = np.zeros((len(hyps), 4), np.int64)
        for row, script in zip(counts, self._scripts(hyps), strict=True):
            tags = [edit[0] for edit in script.edits.as_list()]
            row[:] = tags.count("replace"), tags.count("delete"), tags.count("insert"), len(script.ref)
        return counts

    def alignments(self, hyps: Sentences) -> list[Alignment]:
        """Return each reference beside its hypothesis, word by word."""
        words = words_of(self._table).to_list()
        return [_aligned(script, words) for script in self._scripts(hyps)]

    def matches(self, words: Spans, offsets: I64) -> Matches:
        """Return sclite's alignment of hypotheses that are given word by word, and not yet normalised."""
        spelled = self._with_groups(
            Sentences.encode(self._table, self._normalisation.tokens(words), grow=True)
        )
        is_token = np.ones(len(spelled.ids), bool)
        is_token[spelled.offsets[:-1]] = is_token[spelled.offsets[1:] - 1] = False
        spelled = spelled.keep(is_token)

        edges = spelled.offsets[offsets]
        hyps = Sentences(*enclosed(spelled.ids, edges, START, self._table.eos))
        word, _ = enclosed(group_of(spelled.offsets), edges, NO_WORD, NO_WORD)

        refs = _resolved(self._refs, hyps)
        is_chosen = _best_alternatives(hyps, refs)
        hyps = hyps.keep(is_chosen)
        partner = Matching().partners_of(refs.ids, refs.offsets, hyps.ids, hyps.offsets)
        return Matches(refs, hyps, partner, word[is_chosen])

    def _scripts(self, hyps: Sentences) -> list[_Script]:
        from rapidfuzz.distance import Levenshtein

        hyps = self._with_groups(hyps)
        refs = _resolved(self._refs, hyps)
        hyps = _resolved(hyps, refs)
        pairs = zip(_without_markers(refs), _without_markers(hyps), strict=True)
        return [_Script(ref, hyp, Levenshtein.editops(ref, hyp)) for ref, hyp in pairs]


def _aligned(script: _Script, words: list[str]) -> Alignment:
    pairs = Alignment()
    for run in script.edits.as_opcodes():
        ref_words = [words[word] for word in script.ref[run.src_start : run.src_end]]
        hyp_words = [words[word] for word in script.hyp[run.dest_start : run.dest_end]]
        pairs += zip_longest(ref_words, hyp_words)
    return pairs


def _longest(sentences: Sentences) -> int:
    return int(np.diff(sentences.offsets).max(initial=0))


def _resolved(side: Sentences, other: Sentences) -> Sentences:
    """Return one side with a best alternative in place of each group."""
    return side.keep(_best_alternatives(side, other))


def _best_alternatives(side: Sentences, other: Sentences) -> Bools:
    """Return which positions of one side stay when each group gives way to a best alternative."""
    aligner = Aligner(_longest(other), breaks_ties=True)
    return aligner.best_alternatives(side.ids, side.offsets, other.ids, other.offsets)


def _without_markers(sentences: Sentences) -> list[array[int]]:
    ids = array("I", sentences.ids.tobytes())
    return [ids[start + 1 : end - 1] for start, end in pairwise(sentences.offsets.tolist())]
