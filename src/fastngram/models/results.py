"""What a model's methods return."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from fastngram.base.arrays import F64, I64, U8, Bools
from fastngram.text.sentences import Sentences
from fastngram.text.vocabulary import Vocabulary


@dataclass(frozen=True)
class Perplexity:
    """`tokens` counts `</s>` and not `<s>`; `zero_probs` of them had probability zero."""

    perplexity: float
    perplexity_excluding_oov: float
    log10_prob: float
    tokens: int
    oov: int
    zero_probs: int
    sentences: int


class TokenScores(NamedTuple):
    """Flat arrays by token. Sentence i is [offsets[i], offsets[i + 1]), and ends with its `</s>`."""

    log10: F64
    order: U8  # the length of the longest n-gram that matched
    oov: Bools
    offsets: I64


class Step(NamedTuple):
    """One word scored. `state` is hashable, and equal states score every continuation alike."""

    log10: float
    state: tuple[int, ...]
    order: int
    oov: bool


class Encoded:
    """Sentences as the word ids of one vocabulary, to be scored many times. Made by `Model.encode`."""

    def __init__(self, vocab: Vocabulary, blocks: list[Sentences]) -> None:
        self._vocab = vocab
        self._blocks = blocks

    def __len__(self) -> int:
        return sum(map(len, self._blocks))

    def __repr__(self) -> str:
        return f"<Encoded: {len(self):,} sentences>"


def perplexity_of(log10_prob: float, tokens: int) -> float:
    exponent = -log10_prob / tokens if tokens else math.nan
    return math.inf if exponent > 308 else float(10**exponent)
