"""sclite's alignment of hypotheses with references, and the original word of each hypothesis token."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fastngram.base.arrays import F64, I64, Bools, kept_offsets
from fastngram.text.sentences import Sentences
from fastngram.word_errors.calibration import MarkedWords

Alignment = list[tuple[str | None, str | None]]
NO_WORD = -1  # a sentence marker comes from no word


@dataclass(frozen=True)
class Matches:
    """Aligned references and hypotheses. Both keep their sentence markers, and have no groups left."""

    refs: Sentences
    hyps: Sentences
    partner: I64  # for each position of `hyps`: the position of `refs` that it is aligned to, or -1
    word: I64  # for each position of `hyps`: the index of its word before normalisation, or NO_WORD

    @property
    def _is_right(self) -> Bools:
        is_right: Bools = (self.partner >= 0) & (self.refs.ids[self.partner] == self.hyps.ids)
        return is_right

    def edits(self) -> I64:
        """Return a row for each reference: its substitutions, deletions, insertions and number of words."""
        right = np.diff(kept_offsets(self.hyps.offsets, self._is_right))
        paired = np.diff(kept_offsets(self.hyps.offsets, self.partner >= 0))
        ref_words = np.diff(self.refs.offsets) - 2
        hyp_words = np.diff(self.hyps.offsets) - 2
        substitutions = paired - right
        deletions = ref_words - paired
        insertions = hyp_words - paired
        return np.column_stack((substitutions, deletions, insertions, ref_words))

    def marked(self, confidence: F64) -> MarkedWords:
        """Return each word's confidence, and whether all of its tokens are correct.

        A word that normalisation has removed entirely is left out.
        """
        is_token = self.word != NO_WORD
        tokens = np.bincount(self.word[is_token], minlength=len(confidence))
        right_tokens = np.bincount(self.word[self._is_right], minlength=len(confidence))
        is_right = right_tokens == tokens
        return MarkedWords(confidence[tokens > 0], is_right[tokens > 0])

    def alignments(self, spellings: list[str]) -> list[Alignment]:
        """Return the alignment of each utterance, as pairs of a reference word and a hypothesis word."""
        refs = self.refs.ids.tolist()
        hyps = self.hyps.ids.tolist()
        partners = self.partner.tolist()
        alignments = []
        ref_edges = pairwise(self.refs.offsets.tolist())
        hyp_edges = pairwise(self.hyps.offsets.tolist())
        for (ref_start, ref_end), (hyp_start, hyp_end) in zip(ref_edges, hyp_edges, strict=True):
            pairs = Alignment()
            next_ref = ref_start + 1
            for position in range(hyp_start + 1, hyp_end - 1):
                partner = partners[position]
                ref_word = None  # for an insertion
                if partner >= 0:
                    pairs += [(spellings[word], None) for word in refs[next_ref:partner]]  # deletions
                    ref_word = spellings[refs[partner]]
                    next_ref = partner + 1
                pairs.append((ref_word, spellings[hyps[position]]))
            pairs += [(spellings[word], None) for word in refs[next_ref : ref_end - 1]]
            alignments.append(pairs)
        return alignments
