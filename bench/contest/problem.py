"""What a problem is, and the pieces that costs are written with."""
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.stats import qmc

Array = NDArray[Any]
# It takes u as a column and a draw of y in each column. It returns a value and a column of derivatives for each.
Cost = Callable[[Array, Array], tuple[Array, Array]]


class Problem:
    """A positive cost, SciPy's laws of its parameters, and a start. Both bounds are finite, or neither is."""

    def __init__(self, cost: Cost, laws: Mapping[str, Any], start: ArrayLike,
                 lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> None:
        self.cost, self.laws, self.start = cost, laws, np.array(start, float)
        self.lower, self.upper = (np.broadcast_to(bound, self.start.shape).astype(float) for bound in (lower, upper))
        self.bounded = bool(np.isfinite(self.lower).all())

    def draws(self, count: int, seed: int) -> Array:
        """Return scrambled Sobol points of the laws, one in each column."""
        shares = qmc.Sobol(len(self.laws), seed=seed).random(count).T
        return np.array([law.ppf(share) for law, share in zip(self.laws.values(), shares)])

    def mean(self, u: Array, ys: Array) -> float:
        return float(self.cost(u[:, None], ys)[0].mean())


def over(x: Array) -> Array:
    """Return max(x, 0), in a form that a complex step passes through."""
    return np.where(x.real > 0, x, 0)


def softplus(x: Array) -> Array:
    """Return log(1 + exp x) without overflow, also under a complex step."""
    return over(x) + np.log(1 + np.exp(x - 2 * over(x)))


def complex_step(value: Callable[[Array, Array], Array]) -> Cost:
    """Add the derivatives Im value(u + ih) / h, which are exact to rounding since nothing cancels.

    All entries are stepped at once along a second axis, so value must use u only through its entries u[i].
    """
    def cost(u: Array, y: Array) -> tuple[Array, Array]:
        return value(u, y), value((u + 1e-30j * np.eye(len(u)))[:, :, None], y).imag * 1e30

    return cost
