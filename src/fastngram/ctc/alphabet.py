"""The symbols that prefixes are made of, and how each label spells them.

As a rule a symbol is a letter, so that a text is one prefix whatever its pieces. Only under a model of the
labels themselves is each label a symbol of its own.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastngram.base.arrays import I64, U32, offsets_of
from fastngram.ctc.labels import Labels
from fastngram.strings.spans import Spans

_SPACE_AND_END = [" ", ""]
FIRST_ORDINARY = len(_SPACE_AND_END)


@dataclass(frozen=True)
class Alphabet:
    """Label i spells symbols[offsets[i]:offsets[i + 1]]."""

    texts: Spans  # by symbol
    symbols: U32
    offsets: I64

    @staticmethod
    def of_letters(labels: Labels) -> Alphabet:
        spelled = "".join(labels.texts)
        symbol_of = {text: symbol for symbol, text in enumerate(dict.fromkeys([*_SPACE_AND_END, *spelled]))}
        symbols = np.array([symbol_of[letter] for letter in spelled], np.uint32)
        return Alphabet(
            Spans.from_strings(list(symbol_of)), symbols, offsets_of(np.array(list(map(len, labels.texts))))
        )

    @staticmethod
    def of_whole_labels(labels: Labels) -> Alphabet:
        """Return the alphabet in which a label's symbol is FIRST_ORDINARY + its column."""
        spells = np.array(list(map(bool, labels.texts)))
        symbols = (FIRST_ORDINARY + np.flatnonzero(spells)).astype(np.uint32)
        return Alphabet(Spans.from_strings([*_SPACE_AND_END, *labels.texts]), symbols, offsets_of(spells))
