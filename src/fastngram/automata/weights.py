"""The weights of an automaton's scores. They are no part of its tables, so changing them costs nothing."""

from __future__ import annotations

from typing import NamedTuple

from fastngram.base.errors import real_number

LARGEST_WEIGHT = 1e6


class Weights(NamedTuple):
    """score = lm_weight * log10 P(text) + word_penalty * words + hotword_weight * the hotwords' bonus."""

    lm_weight: float
    word_penalty: float = 0.0
    hotword_weight: float = 0.0

    def checked(self) -> Weights:
        """Return the weights as floats. Raises OptionError if one is not a number, or is far too large."""
        return Weights(*(checked_weight(name, value) for name, value in self._asdict().items()))


def checked_weight(name: str, weight: object) -> float:
    """Return a weight as a float. Raises OptionError if it is not a number, or is far too large."""
    return real_number(name, weight, -LARGEST_WEIGHT, LARGEST_WEIGHT)
