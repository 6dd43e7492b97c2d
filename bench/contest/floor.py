"""The floor: SciPy's L-BFGS-B on ever larger fixed samples."""
from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

from .problem import Array, Problem


class _Spent(Exception):
    """L-BFGS-B's own limit on calls lets a line search run past it."""


def descend(problem: Problem, u: Array, ys: Array, calls: int) -> tuple[Array, int]:
    """Minimize the mean over ys. Return the best control seen, and the calls made."""
    # The scales come from the bounds or else from the start, so the floor knows no more than auto does.
    if problem.bounded:
        origin, width, box = problem.lower, problem.upper - problem.lower, [(0, 1)] * len(u)
    else:
        origin, width, box = problem.start, np.where(problem.start == 0, 1, abs(problem.start)), None
    unit = problem.mean(u, ys) or 1
    seen: list[tuple[float, Array]] = []

    def average(v: Array) -> tuple[float, Array]:
        if len(seen) == calls:
            raise _Spent
        control = origin + width * v
        values, slopes = problem.cost(control[:, None], ys)
        seen.append((values.mean(), control))
        return values.mean() / unit, slopes.mean(1) * width / unit

    with suppress(_Spent):
        minimize(average, (u - origin) / width, jac=True, method="L-BFGS-B", bounds=box,
                 options={"ftol": 1e-10, "gtol": 1e-8})
    return min(seen, key=lambda pair: pair[0])[1], len(seen)


def floor(problem: Problem, budget: int, seed: int) -> Array:
    """Retrospective approximation: 20 calls at the median y, then 12 each on 4, 16, 64, ... Sobol points."""
    medians = np.array([[law.median()] for law in problem.laws.values()])
    u, used = descend(problem, problem.start, medians, min(budget, 20))
    count, ys = 4, problem.draws(4096, seed)
    while budget - used >= 3 * count:
        u, calls = descend(problem, u, ys[:, :count], min((budget - used) // count, 12))
        count, used = 4 * count, used + calls * count
    return u
