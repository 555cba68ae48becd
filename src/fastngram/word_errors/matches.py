"""Hypotheses as sclite aligns them, with the word that each of their tokens came from."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fastngram.base.arrays import F64, I64, Bools, kept_offsets
from fastngram.text.sentences import Sentences
from fastngram.word_errors.calibration import MarkedWords

Alignment = list[tuple[str | None, str | None]]
NO_WORD = -1


@dataclass(frozen=True)
class Matches:
    """Both sides have had their alternatives chosen, and keep their sentence markers."""

    refs: Sentences
    hyps: Sentences
    partner: I64  # by position of the hypotheses: the position of the references, or -1
    word: I64  # likewise: the word that it is part of before normalisation, or NO_WORD for a marker

    @property
    def _is_right(self) -> Bools:
        is_right: Bools = (self.partner >= 0) & (self.refs.ids[self.partner] == self.hyps.ids)
        return is_right

    def edits(self) -> I64:
        """Return a row for each reference: substitutions, deletions, insertions, and its words."""
        right = np.diff(kept_offsets(self.hyps.offsets, self._is_right))
        paired = np.diff(kept_offsets(self.hyps.offsets, self.partner >= 0))
        ref_words = np.diff(self.refs.offsets) - 2
        hyp_words = np.diff(self.hyps.offsets) - 2
        return np.column_stack((paired - right, ref_words - paired, hyp_words - paired, ref_words))

    def marked(self, confidence: F64) -> MarkedWords:
        """Return the words that normalisation has left something of. One is right if all of that is."""
        is_token = self.word != NO_WORD
        tokens = np.bincount(self.word[is_token], minlength=len(confidence))
        right_tokens = np.bincount(self.word[self._is_right], minlength=len(confidence))
        return MarkedWords(confidence[tokens > 0], (right_tokens == tokens)[tokens > 0])

    def alignments(self, spellings: list[str]) -> list[Alignment]:
        """Return each reference beside its hypothesis, word by word."""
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
                if partner >= 0:
                    pairs += [(spellings[word], None) for word in refs[next_ref:partner]]
                    next_ref = partner + 1
                pairs.append((spellings[refs[partner]] if partner >= 0 else None, spellings[hyps[position]]))
            pairs += [(spellings[word], None) for word in refs[next_ref : ref_end - 1]]
            alignments.append(pairs)
        return alignments
