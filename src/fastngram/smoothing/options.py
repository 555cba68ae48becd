"""The options of the smoothing methods."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from fastngram.base.errors import real_number, whole_number

if TYPE_CHECKING:
    from fastngram.text.sentences import Sentences
    from fastngram.text.sources import Source


class SmoothingOptions(NamedTuple):
    """The options of all methods, with their defaults. A method reads those that its OPTIONS name."""

    alpha: float = 0.4
    cutoff: int = 7
    delta: float = 1e-4
    discount: float | None = None  # None to estimate the discounts
    dev: Source | None = None
    dev_ids: Sentences | None = None  # `dev`, which can be read only once the vocabulary is known

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> SmoothingOptions:
        """Return the options that a caller gave. Raises OptionError if one is out of its range."""
        options = cls(**given)
        discount = options.discount
        return cls(
            alpha=real_number("alpha", options.alpha, 0, 1, above=True),
            cutoff=whole_number("cutoff", options.cutoff, 2, 1000),
            delta=real_number("delta", options.delta, 0, 1e12),
            discount=None if discount is None else real_number("discount", discount, 0, 1, above=True),
            dev=options.dev,
        )
