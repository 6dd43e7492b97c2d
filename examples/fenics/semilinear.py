#!/usr/bin/python3
"""A semilinear control problem in FEniCS.

    -div(k grad z) + c z^3 = u + f x1  in the unit square,  z = 0 on its boundary
    g(u, y) = 1/2 |z - target|^2 + BETA/2 |u|^2,  y = (k, c, f)
"""
import dolfin as df
import numpy as np
from scipy import sparse, stats

import sglscv

CELLS, BETA = 8, 1e-3
df.set_log_level(df.LogLevel.ERROR)
df.parameters["reorder_dofs_serial"] = False  # so the mesh's vertex numbers index u

mesh = df.UnitSquareMesh(CELLS, CELLS)
space = df.FunctionSpace(mesh, "P", 1)
u, z, p, v = df.Function(space), df.Function(space), df.Function(space), df.TestFunction(space)
k, c, f = y = df.Constant((1, 1, 1))
x1, x2 = df.SpatialCoordinate(mesh)
walls = df.DirichletBC(space, 0, "on_boundary")

equation = (k * df.dot(df.grad(z), df.grad(v)) + (c * z**3 - u - f * x1) * v) * df.dx
g = ((z - 16 * x1 * (1 - x1) * x2 * (1 - x2)) ** 2 / 2 + BETA / 2 * u**2) * df.dx
jacobian = df.derivative(equation, z)
state = df.NonlinearVariationalSolver(df.NonlinearVariationalProblem(equation, z, walls, jacobian))
state.parameters["newton_solver"].update({"relative_tolerance": 1e-13, "absolute_tolerance": 1e-14})
adjoint = df.LinearVariationalSolver(df.LinearVariationalProblem(df.adjoint(jacobian), -df.derivative(g, z), p, walls))
value, derivative = df.Form(g), df.Form(df.derivative(g + df.action(equation, p), u))


def cost(control: np.ndarray, sample: np.ndarray) -> tuple[float, np.ndarray]:
    u.vector()[:] = control
    y.assign(df.Constant(sample))
    z.vector().zero()  # starting from the last state would make an answer depend on the one before
    try:
        state.solve()
    except RuntimeError:
        raise sglscv.SolveFailed("Newton's method did not converge")
    adjoint.solve()
    return df.assemble(value), df.assemble(derivative).get_local()


mass = df.as_backend_type(df.assemble(df.TrialFunction(space) * v * df.dx)).mat()
found = sglscv.minimize(
    cost,
    parameters={"k": stats.lognorm(0.2), "c": stats.uniform(10, 20), "f": stats.norm(0, 2)},
    mass=sparse.csr_matrix(mass.getValuesCSR()[::-1]), nodes=mesh.coordinates(), cells=mesh.cells(),
    tol=1e-6, workers=2, name="semilinear", out="runs/semilinear", resume=True)
print(f"{found.status} after {found.evaluations} solves; see {found.folder}/report.html")
