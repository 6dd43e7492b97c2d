"""Print the bracket's best thickness, a node to a line, and its objective on standard error.

Nothing is shared with the example or the optimizer: NumPy assembly in Voigt notation, the load's
second moments in closed form, a Gauss rule in Poisson's ratio, and SciPy's L-BFGS-B.
"""
import sys

import numpy as np
from scipy import linalg, optimize

NX, NY, SIDE = 18, 6, 0.1 / 6
nodes = np.array([(i, j) for j in range(NY + 1) for i in range(NX + 1)]) * SIDE
corners = [j * (NX + 1) + i for j in range(NY) for i in range(NX)]
triangles = np.array([[a, a + step, a + NX + 2] for a in corners for step in (1, NX + 1)])
area, count = SIDE**2 / 2, len(nodes)

strains, means, laplacian = np.zeros((len(triangles), 3, 2 * count)), np.zeros((len(triangles), count)), 0
for strain, mean, triangle in zip(strains, means, triangles):
    dx, dy = slopes = np.zeros((2, count))
    slopes[:, triangle] = np.linalg.inv(np.column_stack([np.ones(3), nodes[triangle]]))[1:]
    strain[:] = [np.r_[dx, 0 * dx], np.r_[0 * dy, dy], np.r_[dy, dx]]
    mean[triangle] = 1 / 3
    laplacian += area * slopes.T @ slopes
free = np.tile(nodes[:, 0] > 0, 2)
strains = strains[:, :, free]

tip = np.zeros(count)
tip[NX::NX + 1] = np.r_[0.5, np.ones(NY - 1), 0.5] / NY
force_squared = (2000 + 300 * np.euler_gamma) ** 2 + (300 * np.pi) ** 2 / 6
cos_squared = (1 + np.exp(-2 * 0.3**2)) / 2
# The load's two components are uncorrelated, so each is a load case of its own.
loads = np.sqrt(force_squared * np.array([1 - cos_squared, cos_squared])) * linalg.block_diag(tip, tip).T[free]


def objective(millimetres):
    t = millimetres / 1e3
    price = 1e4 * area * means.sum(0)
    value, slope = price @ t + 500 * t @ laplacian @ t, price + 1e3 * laplacian @ t
    for x, weight in zip(*np.polynomial.legendre.leggauss(3)):
        nu = 0.33 + 0.03 * x
        hooke = 70e9 * area / (1 - nu**2) * np.array([[1, nu, 0], [nu, 1, 0], [0, 0, (1 - nu) / 2]])
        stresses = (means @ t)[:, None, None] * (hooke @ strains)
        moved = linalg.solve(np.concatenate(strains).T @ np.concatenate(stresses), loads, assume_a="pos")
        strain = strains @ moved
        value += weight / 2 * np.sum(loads * moved)
        slope -= weight / 2 * np.sum(strain * (hooke @ strain), axis=(1, 2)) @ means
    return value, slope / 1e3


best = optimize.minimize(objective, np.full(count, 6.0), jac=True, method="L-BFGS-B", bounds=[(3, 12)] * count,
                         options={"ftol": 0, "gtol": 1e-10, "maxcor": 30})
np.savetxt(sys.stdout, best.x / 1e3, header="u", comments="")
print(best.fun, file=sys.stderr)
