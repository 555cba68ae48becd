"""Finding the unknown words (OOVs) that warnings give as examples."""

from __future__ import annotations

import numpy as np

from fastngram.base.arrays import Array
from fastngram.base.limits import NONE
from fastngram.strings.spans import Spans, shorten
from fastngram.text.symbols import SymbolTable, intern, words_of

OTHER_UNKNOWN_SPELLINGS = ("[unk]", "[UNK]", "<oov>", "<OOV>", "[oov]", "[OOV]", "<Unk>")
_EXAMPLES_SHOWN = 3


def other_unknown_in(vocab: SymbolTable) -> str | None:
    """Return an ordinary word of the vocabulary that other toolkits use as the unknown word, or None."""
    for word in OTHER_UNKNOWN_SPELLINGS:
        if vocab.id(word) not in (NONE, vocab.unk):
            return word
    return None


def commonest(words: Spans, counts: Array) -> str:
    """Return the few words with the highest counts above zero, for a message."""
    rows = np.argsort(-counts.astype(np.float64), kind="stable")[:_EXAMPLES_SHOWN]
    rows = rows[counts[rows] > 0]
    return ", ".join(map(shorten, words[rows].to_list()))


def commonest_unknown(lines: Spans, vocab: SymbolTable) -> str:
    """Return the few most frequent OOVs of the lines, for a message."""
    tokens, _ = lines.words()
    distinct, ids = intern(tokens[vocab.ids(tokens) == NONE])
    return commonest(words_of(distinct), np.bincount(ids)) if len(ids) else repr(vocab.unknown)
