"""The weights of an automaton's scores. They are no part of its tables, so changing them costs nothing."""

from __future__ import annotations

from typing import NamedTuple

from fastngram.base.errors import real_number

_LARGEST_WEIGHT = 1e6


class Weights(NamedTuple):
    """score = lm_weight * log10 P(text) + word_penalty * words + hotword_weight * words of hotwords."""

    lm_weight: float
    word_penalty: float = 0.0
    hotword_weight: float = 0.0

    def checked(self) -> Weights:
        """Return the weights as floats. Raises OptionError if one is not a number, or is far too large."""
        numbers = [
            real_number(name, value, -_LARGEST_WEIGHT, _LARGEST_WEIGHT)
            for name, value in self._asdict().items()
        ]
        return Weights(*numbers)
