"""Print the minimizer of the example's problem as a control.csv, and its objective on standard error.

Nothing is shared with the example or the optimizer: NumPy assembly, forward
sensitivities in place of an adjoint, a tensor Gauss rule and Gauss-Newton steps.
Usage: independent.py [POINTS PER PARAMETER]
"""
import itertools
import sys

import numpy as np
from numpy.polynomial import hermite_e, legendre
from scipy import sparse

CELLS, BETA = 8, 1e-3


def discretize():
    """Return the nodes, the stiffness matrix, and quadrature weights with the hat functions' values."""
    side = np.linspace(0, 1, CELLS + 1)
    nodes = np.array([(x1, x2) for x2 in side for x1 in side])
    corners = [j * (CELLS + 1) + i for j in range(CELLS) for i in range(CELLS)]
    triangles = [[a, a + step, a + CELLS + 2] for a in corners for step in (1, CELLS + 1)]

    # A collapsed 5 x 5 Gauss rule is exact to degree 8, that of the squared target.
    t, w = legendre.leggauss(5)
    t, w = (t + 1) / 2, w / 2
    barycentric = np.array([(a, (1 - a) * b, (1 - a) * (1 - b)) for a in t for b in t])
    area = 0.5 / CELLS**2
    weights = np.tile(2 * area * np.outer(w * (1 - t), w).ravel(), len(triangles))

    stiffness = np.zeros((len(nodes), len(nodes)))
    hats = np.zeros((len(triangles), len(barycentric), len(nodes)))
    for values, triangle in zip(hats, triangles):
        slopes = np.linalg.inv(np.column_stack([np.ones(3), nodes[triangle]]))[1:]
        stiffness[np.ix_(triangle, triangle)] += area * slopes.T @ slopes
        values[:, triangle] = barycentric
    return nodes, stiffness, weights, hats.reshape(-1, len(nodes))


def rule(points):
    """Yield (k, c, f) and its weight."""
    normal, uniform = hermite_e.hermegauss(points), legendre.leggauss(points)
    total = normal[1].sum() ** 2 * uniform[1].sum()
    for (k, wk), (c, wc), (f, wf) in itertools.product(zip(*normal), zip(*uniform), zip(*normal)):
        yield (np.exp(0.2 * k), 20 + 10 * c, 2 * f), wk * wc * wf / total


def main():
    nodes, stiffness, weights, hats = discretize()
    free = np.flatnonzero(np.all((nodes > 0) & (nodes < 1), axis=1))
    inner, stiffness = hats[:, free], stiffness[np.ix_(free, free)]
    x1, x2 = (hats @ nodes).T
    target = 16 * x1 * (1 - x1) * x2 * (1 - x2)
    mass = hats.T @ (weights[:, None] * hats)

    at_points = sparse.csr_matrix(inner)
    samples = list(rule(int(sys.argv[1]) if len(sys.argv) > 1 else 6))
    states = np.zeros((len(samples), len(free)))

    def solve(z, u, k, c, f):
        load = mass[free] @ (u + f * nodes[:, 0])
        for _ in range(50):
            values = at_points @ z
            jacobian = k * stiffness + at_points.T @ ((3 * c * weights * values**2)[:, None] * inner)
            step = np.linalg.solve(jacobian, k * stiffness @ z + at_points.T @ (c * weights * values**3) - load)
            z -= step
            if np.abs(step).max() < 1e-10:
                return np.linalg.solve(jacobian, mass[free])
        sys.exit("Newton's method did not converge")

    u = np.zeros(len(nodes))
    for _ in range(50):
        objective, derivative, hessian = BETA / 2 * u @ mass @ u, BETA * mass @ u, BETA * mass
        for z, (y, weight) in zip(states, samples):
            sensitivity = solve(z, u, *y)
            misfit = at_points @ z - target
            objective += weight * weights @ misfit**2 / 2
            derivative += weight * sensitivity.T @ (at_points.T @ (weights * misfit))
            hessian += weight * sensitivity.T @ mass[np.ix_(free, free)] @ sensitivity
        step = np.linalg.solve(hessian, derivative)
        u -= step
        if step @ mass @ step < 1e-18 * (u @ mass @ u):
            np.savetxt(sys.stdout, np.column_stack([nodes, u]), delimiter=",", header="x1,x2,u", comments="")
            print(objective, file=sys.stderr)
            return
    sys.exit("the Gauss-Newton steps did not converge")


if __name__ == "__main__":
    main()
