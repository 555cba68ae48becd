"""The symbols that prefixes are made of, and the symbols that each label spells.

As a rule a symbol is a letter, so that a text is one prefix whatever its pieces. It is a byte where labels
cut through characters. Only under a model of the labels themselves is each label a symbol of its own.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from fastngram.automata.match import Match
from fastngram.base.arrays import I64, U32, offsets_of
from fastngram.base.caching import cached_property
from fastngram.base.limits import NONE
from fastngram.strings.spans import Spans
from fastngram.text.tokens import Tokens


@dataclass(frozen=True)
class Alphabet:
    """Label i spells symbols[offsets[i]:offsets[i + 1]]."""

    tokens: Tokens  # the symbols, as the automaton takes them
    space: int  # the symbol that is only a space, or NONE
    symbols: U32
    offsets: I64

    @cached_property
    def texts(self) -> Spans:
        """Return the bytes of each symbol."""
        return spelled_by(self.tokens)

    @cached_property
    def has_long_labels(self) -> bool:
        """Say whether some label spells several symbols."""
        return bool(np.diff(self.offsets).max() > 1)


def spelled_by(tokens: Tokens) -> Spans:
    """Return the bytes of each token, which need not be whole characters."""
    return Spans.from_lines(b"\n".join([*tokens.spellings, b""]))


def alphabet_of(labels: Tokens, match: Match) -> Alphabet:
    """Return the alphabet that suits the labels and a model's units."""
    if match.is_over_tokens:
        spells_something = np.array([bool(spelling) for spelling in labels.spellings])
        symbols = np.flatnonzero(spells_something).astype(np.uint32)
        return Alphabet(labels, NONE, symbols, offsets_of(spells_something))
    if labels.are_whole_characters:
        return _of_parts([list(map(str.encode, spelling.decode())) for spelling in labels.spellings])
    return _of_parts([[bytes([byte]) for byte in spelling] for spelling in labels.spellings])


def _of_parts(parts_by_label: Sequence[Sequence[bytes]]) -> Alphabet:
    parts = list(chain.from_iterable(parts_by_label))
    symbol_of = {part: symbol for symbol, part in enumerate(dict.fromkeys([b" ", *parts]))}
    return Alphabet(
        tokens=Tokens([part.decode(errors="replace") for part in symbol_of], list(symbol_of)),
        space=symbol_of[b" "],
        symbols=np.array([symbol_of[part] for part in parts], np.uint32),
        offsets=offsets_of(np.array(list(map(len, parts_by_label)))),
    )
