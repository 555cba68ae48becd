"""A Newton step on the simplex."""

import numpy as np

from fastngram.base.arrays import F64

_RIDGE = 1e-10  # keeps the step defined when two models are the same
_MIN_SLOPE = 1e-12  # a slope below this is rounding error


def newton_target(weights: F64, gradient: F64, curvature: F64) -> F64:
    """Return the minimum over y >= 0 of the quadratic model of sum(y) - mean log p_mix.

    That function needs no constraint on the sum: at its minimum the weights sum to 1 by themselves.
    """
    ridge = _RIDGE * (np.diag(curvature) + 1)
    matrix = curvature + np.diag(ridge)
    vector = 2 * gradient - 1 + ridge * weights
    target = _nonnegative_minimum(matrix, vector, start=weights)
    if not target.any():
        return weights
    result: F64 = target / target.sum()
    return result


def _nonnegative_minimum(matrix: F64, vector: F64, start: F64) -> F64:
    """Return the y >= 0 that minimises y'My / 2 - v'y, by the active-set method."""
    size = len(start)
    point = start.copy()
    free = np.ones(size, bool)  # the other coordinates are held at zero
    for _ in range(4 * size + 4):
        goal = np.zeros(size)
        goal[free] = np.linalg.solve(matrix[np.ix_(free, free)], vector[free])
        negative = np.flatnonzero(goal < 0)
        if len(negative):
            # Go towards the goal until the first coordinate reaches zero, and hold that one there.
            step_to_zero = point[negative] / (point[negative] - goal[negative])
            point = np.maximum(point + step_to_zero.min() * (goal - point), 0)
            free[negative[step_to_zero.argmin()]] = False
        else:
            # Go to the goal, and free the held coordinate along which the objective falls fastest.
            point = goal
            downhill_slope = np.where(free, 0, vector - matrix @ point)
            if downhill_slope.max() <= _MIN_SLOPE:
                break
            free[downhill_slope.argmax()] = True
    return point
