"""What `Model.advance` returns."""

from __future__ import annotations

from typing import Any, NamedTuple

from fastngram import pickles


class Step(NamedTuple):
    """The result of `Model.advance`: the score of one word, and the state after it.

    Attributes:
        log10 (float): The word's log10 probability.
        state (tuple of int): The state to pass with the next word. It is hashable, and equal states score
            every continuation alike.
        order (int): The length of the longest n-gram that matched.
        oov (bool): Whether the word was scored as the unknown word.

    Examples:
        >>> model = fg.train(["add the salt", "add the oil"], order=2, smoothing="mle")
        >>> step = model.advance(model.begin(), "the")
        >>> step = model.advance(step.state, "salt")
        >>> round(step.log10, 3), step.order, step.oov
        (-0.301, 2, False)
    """

    log10: float
    state: tuple[int, ...]
    order: int
    oov: bool

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("Step", *self)
