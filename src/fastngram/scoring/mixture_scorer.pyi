from collections.abc import Iterable, Sequence
from typing import Protocol

from fastngram.base.arrays import F64, U32
from fastngram.scoring.scorer import Scorer
from fastngram.text.word_table import WordTable

class _Component(Protocol):
    @property
    def scorer(self) -> Scorer: ...
    @property
    def ids(self) -> U32: ...
    @property
    def unknown_words(self) -> int: ...

class MixtureScorer(Scorer):
    def __init__(
        self, words: WordTable, order: int, components: Sequence[_Component], weights: F64, bayesian: bool
    ) -> None: ...
    def log_weights(self, histories: U32) -> F64: ...
    def mixed(self, history: tuple[int, ...], model_scores: Iterable[F64]) -> F64: ...
