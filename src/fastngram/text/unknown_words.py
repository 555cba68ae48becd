"""What warnings say about unknown words."""

from __future__ import annotations

import numpy as np

from fastngram.base.arrays import Array
from fastngram.base.limits import NONE
from fastngram.strings.spans import Spans, shorten
from fastngram.text.symbols import SymbolTable, intern, words_of

_OTHER_UNKNOWNS = ("[unk]", "[UNK]", "<oov>", "<OOV>", "[oov]", "[OOV]", "<Unk>")
_SHOWN = 3


def other_unknown_in(vocab: SymbolTable) -> str | None:
    """Return an ordinary word of a vocabulary that some tools take for the unknown word."""
    return next((word for word in _OTHER_UNKNOWNS if vocab.id(word) not in (NONE, vocab.unk)), None)


def commonest(words: Spans, counts: Array) -> str:
    """Return the few words with the highest counts above zero, for a message."""
    rows = np.argsort(-counts.astype(np.float64), kind="stable")[:_SHOWN]
    return ", ".join(map(shorten, words[rows[counts[rows] > 0]].to_list()))


def commonest_unknown(lines: Spans, vocab: SymbolTable) -> str:
    """Return the few commonest words of some lines that a vocabulary lacks, for a message."""
    tokens, _ = lines.words()
    distinct, ids = intern(tokens[vocab.ids(tokens) == NONE])
    return commonest(words_of(distinct), np.bincount(ids)) if len(ids) else repr(vocab.unknown)
