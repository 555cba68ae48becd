"""The symbols that prefixes are made of, and the symbols that each label spells.

As a rule a symbol is a letter, so that a text is one prefix whatever its pieces. Only under a model of the
labels themselves is each label a symbol of its own.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastngram.automata.matching import Match
from fastngram.base.arrays import I64, U32, offsets_of
from fastngram.base.limits import NONE
from fastngram.ctc.labels import Labels
from fastngram.strings.spans import Spans
from fastngram.text.tokens import Tokens


@dataclass(frozen=True)
class Alphabet:
    """Label i spells symbols[offsets[i]:offsets[i + 1]]."""

    tokens: Tokens  # the symbols, as the automaton takes them
    texts: Spans  # by symbol
    space: int  # the symbol that is only a space, or NONE
    symbols: U32
    offsets: I64


def alphabet_of(labels: Labels, match: Match) -> Alphabet:
    """Return the alphabet that suits a model's units."""
    return _of_whole_labels(labels) if match.is_over_tokens else _of_letters(labels)


def _of_letters(labels: Labels) -> Alphabet:
    spelled = "".join(labels.texts)
    letters = list(dict.fromkeys(f" {spelled}"))
    symbol_of = {letter: symbol for symbol, letter in enumerate(letters)}
    return Alphabet(
        tokens=Tokens.of_texts(letters, letters),
        texts=Spans.from_strings(letters),
        space=symbol_of[" "],
        symbols=np.array([symbol_of[letter] for letter in spelled], np.uint32),
        offsets=offsets_of(np.array([len(text) for text in labels.texts])),
    )


def _of_whole_labels(labels: Labels) -> Alphabet:
    spells_something = np.array([bool(text) for text in labels.texts])
    return Alphabet(
        tokens=labels.tokens,
        texts=Spans.from_strings(labels.texts),
        space=NONE,
        symbols=np.flatnonzero(spells_something).astype(np.uint32),
        offsets=offsets_of(spells_something),
    )
