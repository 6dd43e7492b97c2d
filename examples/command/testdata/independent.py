"""Print the best insulation, and its objective on standard error: a Gauss rule and Nelder-Mead, in the radii."""
import sys

import numpy as np
from scipy import optimize, special

(a, wa), (b, wb) = special.roots_hermitenorm(12), special.roots_legendre(30)
wool, film = 0.055 * np.exp(0.2 * a)[:, None], 5.7 + 3.8 * (4 + 4 * b)


def objective(radii):
    inner, outer = radii
    loss = 2 * np.pi * (570 - 283) / (np.log(inner / 0.03) / 0.025 + np.log(outer / inner) / wool + 1 / (outer * film))
    return np.pi * (900 * (inner**2 - 0.03**2) + 120 * (outer**2 - inner**2)) + 0.4 * wa @ loss @ wb / wa.sum() / 2


best = optimize.minimize(objective, [0.05, 0.1], method="Nelder-Mead", options={"xatol": 1e-10, "fatol": 1e-13})
np.savetxt(sys.stdout, np.diff([0.03, *best.x]), header="u", comments="")
print(best.fun, file=sys.stderr)
