"""The records that a model's methods return."""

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
        perplexity (float): 10 ** (-log10_prob / tokens).
        perplexity_excluding_oov (float): The perplexity of the tokens that are not OOVs.
        log10_prob (float): The log10 probability of the whole text.
        tokens (int): The number of words and `</s>`. `<s>` is not counted.
        oov (int): The number of tokens that were scored as the unknown word.
        zero_probs (int): The number of tokens that had probability zero.
        sentences (int): The number of lines that were not blank.

    Examples:
        >>> model = fg.train(["add the salt", "add the oil"], order=2, smoothing="mle")
        >>> result = model.perplexity(["add the salt"])
        >>> round(result.perplexity, 3), result.tokens, result.oov
        (1.189, 4, 0)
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
    """The result of `Model.token_scores`: flat arrays over the tokens of all sentences.

    Attributes:
        log10 (ndarray of float): Each token's log10 probability.
        order (ndarray of int): The length of the longest n-gram that matched at each token.
        oov (ndarray of bool): Whether each token was scored as the unknown word.
        offsets (ndarray of int): Sentence i has the tokens offsets[i]:offsets[i + 1], ending with its `</s>`.

    Examples:
        >>> model = fg.train(["add the salt", "add the oil"], order=2, smoothing="witten-bell")
        >>> scores = model.token_scores(["add the pepper", "add"])
        >>> scores.offsets.tolist()
        [0, 4, 6]
        >>> scores.oov[0:4].tolist()
        [False, False, True, False]
    """

    log10: F64
    order: U8
    oov: Bools
    offsets: I64

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("TokenScores", *self)


class Encoded(PickledByName):
    """The result of `Model.encode`: sentences as one model's word ids, to be scored many times.

    Examples:
        >>> model = fg.train(["add the salt", "add the oil"], order=2, smoothing="mle")
        >>> encoded = model.encode(["add the salt", "add the oil"])
        >>> len(encoded)
        2
        >>> model.score_batch(encoded).round(3).tolist()
        [-0.301, -0.301]
    """

    def __init__(self, vocab: SymbolTable, blocks: list[Sentences], filled: list[Bools]) -> None:
        self._vocab = vocab
        self._blocks = blocks
        # Which lines were not blank. The ids cannot say: "<s> </s>" has the ids of a blank line, but counts.
        self._filled = filled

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
