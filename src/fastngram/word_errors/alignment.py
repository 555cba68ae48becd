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
from fastngram.word_errors._edit_counts import edit_counts
from fastngram.word_errors.alternatives import GROUP_MARKS
from fastngram.word_errors.matches import NO_WORD, Alignment, Matches
from fastngram.word_errors.matching import Matching
from fastngram.word_errors.normalisation import Normalisation
from fastngram.word_errors.oracle import WordGraph, oracle_path
from fastngram.word_errors.spelling_filter import SpellingFilter

if TYPE_CHECKING:
    from rapidfuzz.distance import Editops

_RAPIDFUZZ_FROM = 500  # from this many words, RapidFuzz's bit-parallel algorithm beats our banded kernel


class _EditScript(NamedTuple):
    """The edits that turn a reference into its hypothesis. In both, the alternatives have been chosen."""

    ref: array[int]
    hyp: array[int]
    edits: Editops


class ErrorCounter:
    """Counts the errors of hypotheses against a fixed set of references.

    The hypotheses must have gone through `normalisation.tokens`, and be encoded with `table`. Both sides keep
    their sentence markers, which always match each other.
    """

    def __init__(self, table: WordTable, refs: Spans, normalisation: Normalisation) -> None:
        self._table = table
        self._normalisation = normalisation
        self._refs = self._with_group_ids(Sentences.encode(table, normalisation.tokens(refs), grow=True))
        self._spellings = SpellingFilter(table, normalisation.rules())

    def _with_group_ids(self, side: Sentences) -> Sentences:
        """Return the sentences with the aligner's reserved ids in place of the ids of GROUP_MARKS."""
        ids = side.ids
        for mark, reserved in zip(GROUP_MARKS, MARKS, strict=True):
            if self._table.id(mark) != NONE:
                ids = np.where(ids == self._table.id(mark), np.uint32(reserved), ids)
        return Sentences(ids, side.offsets)

    def _with_all_groups(self, hyps: Sentences) -> Sentences:
        """Return the hypotheses with their own groups of alternatives, and with the filter's groups too."""
        return self._spellings.as_groups(self._with_group_ids(hyps))

    def errors(self, hyps: Sentences, ref_rows: I64) -> I64:
        """Return the number of errors of each hypothesis i against the reference ref_rows[i]."""
        refs = self._refs
        hyps = self._with_all_groups(hyps)
        if _longest(refs) < _RAPIDFUZZ_FROM or _has_groups(refs) or _has_groups(hyps):
            return Aligner(_longest(refs)).errors(refs.ids, refs.offsets, hyps.ids, hyps.offsets, ref_rows)
        from rapidfuzz.distance import Levenshtein

        words_of_refs = _without_markers(refs)
        pairs = zip(ref_rows.tolist(), _without_markers(hyps), strict=True)
        distances = [Levenshtein.distance(words_of_refs[ref_row], hyp) for ref_row, hyp in pairs]
        return np.array(distances, np.int64)

    def oracle_path(self, ref_row: int, graph: WordGraph, good_path: I64) -> I64:
        """Return the links of the path that has the fewest errors against the reference `ref_row`."""
        no_word = Spans.from_strings([""])
        texts = Spans.concatenate([self._normalisation.tokens(graph.words), no_word])
        encoded_words = self._with_all_groups(Sentences.encode(self._table, texts, grow=True))
        return oracle_path(self._refs[ref_row : ref_row + 1].ids, graph, encoded_words, good_path)

    # The methods below take one hypothesis for each reference.

    def reference_words(self, hyps: Sentences) -> I64:
        """Return each reference's number of words, with the alternatives that best fit its hypothesis."""
        refs = _with_best_alternatives(self._refs, self._with_all_groups(hyps))
        return np.diff(refs.offsets) - 2

    def edits(self, hyps: Sentences) -> I64:
        """Return a row for each reference: its substitutions, deletions, insertions and number of words."""
        refs, hyps = self._without_groups(hyps)
        if max(_longest(refs), _longest(hyps)) < _RAPIDFUZZ_FROM:
            counts = edit_counts(refs.ids, refs.offsets, hyps.ids, hyps.offsets)
        else:
            counts = np.array(list(map(_counts_in, _edit_scripts(refs, hyps))), np.int64)
        return np.column_stack([counts, np.diff(refs.offsets) - 2])

    def alignments(self, hyps: Sentences) -> list[Alignment]:
        """Return the alignment of each utterance, as pairs of a reference word and a hypothesis word."""
        words = words_of(self._table).to_list()
        return [_aligned(script, words) for script in _edit_scripts(*self._without_groups(hyps))]

    def matches(self, words: Spans, offsets: I64) -> Matches:
        """Return sclite's alignment of hypotheses whose `words`, not yet normalised, `offsets` groups."""
        # Each word is encoded as a sentence of its own, since it may become any number of tokens.
        tokens = Sentences.encode(self._table, self._normalisation.tokens(words), grow=True)
        tokens = self._with_all_groups(tokens)
        is_token = np.ones(len(tokens.ids), bool)
        is_token[tokens.offsets[:-1]] = is_token[tokens.offsets[1:] - 1] = False
        tokens = tokens.keep(is_token)

        token_offsets = tokens.offsets[offsets]
        hyps = Sentences(*enclosed(tokens.ids, token_offsets, START, self._table.eos))
        word_of_token, _ = enclosed(group_of(tokens.offsets), token_offsets, NO_WORD, NO_WORD)

        refs = _with_best_alternatives(self._refs, hyps)
        is_chosen = _best_alternatives(hyps, refs)
        hyps = hyps.keep(is_chosen)
        partner = Matching().partners_of(refs.ids, refs.offsets, hyps.ids, hyps.offsets)
        return Matches(refs, hyps, partner, word_of_token[is_chosen])

    def _without_groups(self, hyps: Sentences) -> tuple[Sentences, Sentences]:
        """Return the references and the hypotheses, each with the alternatives that fit the other best."""
        hyps = self._with_all_groups(hyps)
        refs = _with_best_alternatives(self._refs, hyps)
        return refs, _with_best_alternatives(hyps, refs)


def _edit_scripts(refs: Sentences, hyps: Sentences) -> list[_EditScript]:
    from rapidfuzz.distance import Levenshtein

    pairs = zip(_without_markers(refs), _without_markers(hyps), strict=True)
    return [_EditScript(ref, hyp, Levenshtein.editops(ref, hyp)) for ref, hyp in pairs]


def _counts_in(script: _EditScript) -> tuple[int, int, int]:
    """Return the numbers of substitutions, deletions and insertions."""
    tags = [edit[0] for edit in script.edits.as_list()]
    return tags.count("replace"), tags.count("delete"), tags.count("insert")


def _aligned(script: _EditScript, words: list[str]) -> Alignment:
    pairs = Alignment()
    for opcode in script.edits.as_opcodes():
        ref_words = [words[word] for word in script.ref[opcode.src_start : opcode.src_end]]
        hyp_words = [words[word] for word in script.hyp[opcode.dest_start : opcode.dest_end]]
        pairs += zip_longest(ref_words, hyp_words)
    return pairs


def _has_groups(sentences: Sentences) -> bool:
    opener, _, _ = MARKS
    return bool(sentences.ids.max(initial=0) >= opener)


def _longest(sentences: Sentences) -> int:
    return int(np.diff(sentences.offsets).max(initial=0))


def _with_best_alternatives(side: Sentences, other: Sentences) -> Sentences:
    """Return `side` with each group replaced by the alternative that aligns best with `other`."""
    return side.keep(_best_alternatives(side, other)) if _has_groups(side) else side


def _best_alternatives(side: Sentences, other: Sentences) -> Bools:
    """Return a mask of the positions of `side` that `_with_best_alternatives` keeps."""
    aligner = Aligner(_longest(other), breaks_ties=True)
    return aligner.best_alternatives(side.ids, side.offsets, other.ids, other.offsets)


def _without_markers(sentences: Sentences) -> list[array[int]]:
    ids = array("I", sentences.ids.tobytes())
    return [ids[start + 1 : end - 1] for start, end in pairwise(sentences.offsets.tolist())]
