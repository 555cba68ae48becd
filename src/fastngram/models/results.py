"""What a model's methods return."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from fastngram import pickles
from fastngram.base.arrays import F64, I64, U8, Bools
from fastngram.base.display import aligned
from fastngram.pickles import PickledByName
from fastngram.scoring.steps import Step as Step  # where the pickles of format version 2 look for it
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import SymbolTable


@dataclass(frozen=True, repr=False)
class Perplexity(PickledByName):
    """The result of `Model.perplexity`.

    Attributes:
        perplexity: 10 ** (-log10_prob / tokens).
        perplexity_excluding_oov: The same over the tokens that the model knows.
        log10_prob: Of the whole text.
        tokens: Words and `</s>`, but not `<s>`.
        oov: Tokens that were scored as the unknown word.
        zero_probs: Tokens that had probability zero.
        sentences: Lines that were not blank.
    """

    perplexity: float
    perplexity_excluding_oov: float
    log10_prob: float
    tokens: int
    oov: int
    zero_probs: int
    sentences: int

    def __repr__(self) -> str:
        return aligned(vars(self))


class TokenScores(NamedTuple):
    """Flat arrays by token.

    Attributes:
        log10: The token's log10 probability.
        order: The length of the longest n-gram that matched.
        oov: Whether it was scored as the unknown word.
        offsets: Sentence i is [offsets[i], offsets[i + 1]), and ends with its `</s>`.
    """

    log10: F64
    order: U8
    oov: Bools
    offsets: I64

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("TokenScores", *self)


class Encoded(PickledByName):
    """Sentences as the word ids of one vocabulary, to be scored many times. Made by `Model.encode`."""

    def __init__(self, vocab: SymbolTable, blocks: list[Sentences], filled: list[Bools]) -> None:
        self._vocab = vocab
        self._blocks = blocks
        self._filled = filled  # the lines that were not blank: "<s> </s>" has the same ids, and counts

    def __len__(self) -> int:
        return sum(map(len, self._blocks))

    def __repr__(self) -> str:
        return f"<Encoded: {len(self):,} sentences>"


def perplexity_of(log10_prob: float, tokens: int) -> float:
    """Return 10 ** (-log10_prob / tokens), or NaN without tokens. It may be infinite."""
    if not tokens:
        return math.nan
    exponent = -log10_prob / tokens
    return math.inf if exponent > 308 else float(10**exponent)
