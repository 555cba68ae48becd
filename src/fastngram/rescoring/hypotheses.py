"""Hypotheses as ids in a small vocabulary of their own.

So case is folded once for each distinct word, and OOVs stay distinct for the WER.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from fastngram.base.arrays import I64
from fastngram.base.caching import cached_property
from fastngram.strings.spans import Spans
from fastngram.text.condensed import Condensed
from fastngram.text.rewriting import single_spaced, without_words
from fastngram.text.symbols import BOS, EOS, open_table, words_of

_EXPECTED_WORDS = 1 << 14  # in a batch; the table grows if there are more


class Hypotheses:
    """Some hypotheses without their transparent words, for models up to an order.

    Attributes:
        table: Their vocabulary, to which the words of the references may be added.
        words: The words of the hypotheses alone.
        sentences: The hypotheses as ids.
        hidden_log10: What the transparent words add to each hypothesis.
    """

    def __init__(self, text: Spans, transparent: Mapping[str, float], order: int = 1) -> None:
        self._lines, self.hidden_log10 = without_words(text, transparent)
        self.table = open_table(capacity=min(len(text) + 8, _EXPECTED_WORDS))
        self.sentences = Condensed.encode(self.table, self._lines, order, grow=True)
        self.words = words_of(self.table)

    def __len__(self) -> int:
        return len(self.sentences)

    @property
    def word_counts(self) -> I64:
        return np.diff(self.sentences.offsets) - 2

    @cached_property
    def ordinary_words(self) -> Spans:
        """Return the distinct words, but for the sentence markers and the unknown word."""
        special = [self.table.bos, self.table.eos, self.table.unk]
        return self.words[np.delete(np.arange(len(self.words)), special)]

    def text(self, rows: I64 | None = None) -> Spans:
        """Return some hypotheses, or all, as they are written out: without markers and transparent words."""
        lines = single_spaced(self._lines if rows is None else self._lines[rows])
        if not any(lines.buffer_holds(marker.encode()) for marker in (BOS, EOS)):
            return lines
        chosen = self.sentences.whole(rows)
        chosen = chosen.keep(chosen.predicted & (chosen.ids != self.table.eos))
        return self.words[chosen.ids].join(chosen.offsets)
