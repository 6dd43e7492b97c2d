"""Calling a user's cost, and reading what it returns."""
from typing import Any, Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ._errors import SolveFailed

Vector = NDArray[np.float64]
Cost = Callable[[Vector, Vector], Any]
Answer = tuple[float, Vector]
# The third argument is the level.
Solve = Callable[[Vector, Vector, int], Answer]


def checked(costs: Sequence[Cost], differences: bool) -> Solve:
    """Return a function that gives a level's value and partial derivatives, which are empty with differences."""
    for cost in costs:
        if not callable(cost):
            raise TypeError(f"cost must be a function of u and y, not {type(cost).__name__}")

    def solve(u: Vector, y: Vector, level: int) -> Answer:
        returned = costs[level](u.copy(), y.copy())
        pair = isinstance(returned, (tuple, list)) and len(returned) == 2
        if differences and pair:
            raise TypeError("with differences=True, cost must return its value alone, but it returned a pair")
        if not differences and not pair:
            raise TypeError("cost must return its value and its partial derivatives, but it returned "
                            f"{type(returned).__name__}; if it has no gradient, pass differences=True")
        value = float(_numbers("the value", returned[0] if pair else returned, 1)[0])
        gradient = _numbers("the partial derivatives", returned[1], len(u)) if pair else np.empty(0)
        if not np.isfinite(value):
            raise SolveFailed(f"the cost is {value}")
        if not np.isfinite(gradient).all():
            raise SolveFailed(f"partial derivative {np.flatnonzero(~np.isfinite(gradient))[0]} is not finite")
        return value, gradient

    return solve


def _numbers(what: str, returned: Any, count: int) -> Vector:
    array = np.asarray(returned)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"cost returned {returned!r:.80} as {what}; expected real numbers")
    if array.size != count:
        raise ValueError(f"cost returned {array.size} numbers as {what}; expected {count}")
    return array.astype(np.float64).ravel()  # a copy, since a solver may reuse its buffer
