"""Print the best furnace schedule, and its objective on standard error.

Nothing is shared with the example or the optimizer: the plate in its cosine modes, a tensor Gauss
rule, complex-step derivatives and SciPy's bounded least squares.
"""
import sys

import numpy as np
from scipy import optimize, special

rules = [special.roots_jacobi(5, 3, 3), special.roots_hermitenorm(5), special.roots_legendre(3)]
e, k, first = (grid.ravel() for grid in np.meshgrid(*(points for points, _ in rules), indexing="ij"))
weights = np.einsum("i,j,k", *(w / w.sum() for _, w in rules)).ravel()
e, k, first = 0.75 + 0.15 * e, 30 * np.exp(0.1 * k), 300 + 20 * first

order, heat = np.arange(10), 7850 * 650 * 0.005
core, face = np.cos(np.outer([0.5, 9.5], order) * np.pi / 10) * np.sqrt(np.where(order, 0.2, 0.1))
decay = 1 + np.outer(30 * k / heat / 0.005, 2 - 2 * np.cos(order * np.pi / 10))


def residuals(u):
    modes, misses = np.outer(first, order == 0) * np.sqrt(10), []
    for period, furnace in enumerate(u):
        for _ in range(10):
            gain = 30 / heat * e * 5.670374419e-8 * (furnace**4 - (modes @ face) ** 4)
            modes = (modes + np.outer(gain, face)) / decay
        misses.append(np.sqrt(weights) * (modes @ core - min(400 + 100 * period, 1100)))
    return np.concatenate([*misses, 0.1 * np.diff(u)])


best = optimize.least_squares(residuals, np.full(12, 1100.0), "cs", (300, 1450), ftol=1e-15, xtol=1e-12, gtol=None)
np.savetxt(sys.stdout, best.x, header="u", comments="")
print(2 * best.cost, file=sys.stderr)
