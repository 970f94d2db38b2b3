"""L-BFGS (Nocedal and Wright, algorithm 7.4) with a backtracking search, for a strictly convex function.

SciPy's version calls BLAS, whose own threads would spin against ours and waste most of the processor time.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from relsim_logic.base.arrays import Array

_MEMORY = 10
_SUFFICIENT_DECREASE = 1e-4
_MOST_HALVINGS = 30
_TOLERANCE = 1e-7


def minimised(objective: Callable[[Array], tuple[float, Array]], point: Array, rounds: int) -> Array:
    """`objective` gives the value and the gradient at a point."""
    value, gradient = objective(point)
    history: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
    for _ in range(rounds):
        move = -_newton_step(gradient, history)
        if -_dot(move, gradient) <= _TOLERANCE * value:
            break
        for _ in range(_MOST_HALVINGS):
            new_value, new_gradient = objective(point + move)
            if new_value <= value + _SUFFICIENT_DECREASE * _dot(move, gradient):
                break
            move /= 2
        else:
            break
        change = new_gradient - gradient
        if (curvature := _dot(move, change)) > 0:
            history.append((move, change, curvature))
        point, value, gradient = point + move, new_value, new_gradient
    return point


def _newton_step(gradient: Array, history: deque[tuple[Array, Array, float]]) -> Array:
    """The gradient times the inverse Hessian that the last moves, and their changes of the gradient, suggest."""
    if not history:
        return gradient / max(1.0, float(np.abs(gradient).max()))
    step, factors = gradient.copy(), []
    for move, change, curvature in reversed(history):
        factors.append(_dot(move, step) / curvature)
        step -= factors[-1] * change
    _, change, curvature = history[-1]
    step *= curvature / _dot(change, change)
    for (move, change, curvature), factor in zip(history, reversed(factors), strict=True):
        step += (factor - _dot(change, step) / curvature) * move
    return step


def _dot(left: Array, right: Array) -> float:
    return float((left * right).sum())
