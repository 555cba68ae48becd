"""The argument `min_count`: how often an n-gram must be seen for a model to list it."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import TypeAlias

from fastngram.base.errors import OptionError, whole_number

MinCount: TypeAlias = int | Sequence[int] | None


def min_counts_by_order(given: MinCount, order: int) -> list[int]:
    """Return the minimum count of each order from 1.

    A single number is for the orders from 2. The last number of a list stands for all higher orders.
    """
    if given is None:
        return [1] * order
    listed: list[object]
    if isinstance(given, (int, numbers.Number)):
        listed = [1, given]
        del listed[order:]  # in a unigram model, the number applies to no order
    else:
        listed = list(given)
    min_counts = [max(whole_number("min_count", value, 0), 1) for value in listed]
    if not 1 <= len(min_counts) <= order or min_counts != sorted(min_counts):
        raise OptionError(
            f"min_count takes up to {order} numbers, one for each order from 1, none below the one before "
            f"(an n-gram needs its shorter parts), such as 1,1,2; not {listed}"
        )
    higher_orders = order - len(min_counts)
    return min_counts + [min_counts[-1]] * higher_orders
