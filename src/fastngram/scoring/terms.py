"""The terms of a search's total score: each is a model with its weight and its floor."""

from __future__ import annotations

from typing import NamedTuple

from fastngram.scoring.scorer import Scorer
from fastngram.text.sentences import Sentences


class Floor(NamedTuple):
    """The score that replaces a probability of zero."""

    log10: float
    word: int  # the id of a word that always scores the floor, or NONE


class Spellings(NamedTuple):
    """The words of a search, spelled in the tokens of a model of characters or pieces."""

    tokens: Sentences  # a row for each word, without sentence markers
    start_with_space: bool  # whether each word starts with a space token, which a sentence's first word drops


class Term(NamedTuple):
    """One weighted model of an automaton."""

    scorer: Scorer
    weight: float
    floor: Floor
    spellings: Spellings | None  # None if the search uses the model's own word ids
