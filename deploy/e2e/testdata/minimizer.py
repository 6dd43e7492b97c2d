"""Print the contaminant problem's minimizer at the nodes of the 16-cell mesh, from FEniCS and SciPy.

Usage: minimizer.py 256 > contaminant-cells=256.csv
The cost is quadratic and y1, y2 enter only the source, so its mean stands for them.
"""
import itertools
import sys

import dolfin as df
import numpy as np
from scipy import sparse, special
from scipy.sparse import linalg

BETA, POINTS = 1e-4, 5
cells = int(sys.argv[1])
df.set_log_level(df.LogLevel.ERROR)
df.parameters["reorder_dofs_serial"] = False
space = df.FunctionSpace(df.UnitSquareMesh(cells, cells), "P", 1)
z, v, (x1, x2) = df.TrialFunction(space), df.TestFunction(space), df.SpatialCoordinate(space.mesh())
nodes = space.mesh().coordinates()
free = np.all((nodes > 0) & (nodes < 1), axis=1)
mass, stiffness, drift, strain = (
    sparse.csr_matrix(df.as_backend_type(df.assemble(form * df.dx)).mat().getValuesCSR()[::-1])
    for form in (z * v, df.dot(df.grad(z), df.grad(v)), z.dx(0) * v, (x2 * z.dx(1) - x1 * z.dx(0)) * v))
load, inner_mass = mass[free], mass[free][:, free]

t, w = np.polynomial.legendre.leggauss(POINTS)
factors = []
for (y3, w3), (y4, w4), (y5, w5) in itertools.product(zip((t + 1) / 2, w / 2), repeat=3):
    matrix = ((0.5 + np.exp(y3 - 1)) * stiffness + y4 * drift + y5 * strain)[free][:, free]
    factors.append((w3 * w4 * w5, linalg.splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A")))


def mean_adjoint(source):
    adjoint = np.zeros(len(nodes))
    adjoint[free] = sum(weight * lu.solve(inner_mass @ lu.solve(load @ source), "T") for weight, lu in factors)
    return adjoint


source = np.prod(np.sqrt(np.pi) / 2 * (special.erf(nodes) + special.erf(1 - nodes)), axis=1)
hessian = linalg.LinearOperator(mass.shape, lambda u: BETA * u + mean_adjoint(u), dtype=float)
u, failed = linalg.gmres(hessian, mean_adjoint(source), tol=1e-10, atol=0)
if failed:
    sys.exit("GMRES did not converge")
coarse = np.all(nodes * 16 == np.round(nodes * 16), axis=1)
np.savetxt(sys.stdout, np.column_stack([nodes, u])[coarse], fmt="%.10g", delimiter=",", header="x1,x2,u", comments="")
