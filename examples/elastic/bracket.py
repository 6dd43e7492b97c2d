#!/usr/bin/python3
"""The thickness of an aluminium bracket whose load is uncertain, by linear elasticity in FEniCS.

A sheet of 300 by 100 mm is clamped on the left and pulled on the right, in plane stress. Its cost is
the work of the load, plus prices on its volume and on the slope of its thickness t. Units are SI.
"""
import dolfin as df
import numpy as np
from scipy import sparse, stats
from ufl.core.expr import Expr
from ufl.form import Form

import sglscv

LENGTH, HEIGHT, YOUNG = 0.3, 0.1, 70e9
VOLUME_PRICE, SLOPE_PRICE = 1e4, 1e3  # J/m³ and J/m²
df.parameters["reorder_dofs_serial"] = False  # so the mesh's vertex numbers index t

mesh = df.RectangleMesh(df.Point(0, 0), df.Point(LENGTH, HEIGHT), 18, 6)
scalars, vectors = df.FunctionSpace(mesh, "P", 1), df.VectorFunctionSpace(mesh, "P", 1)
t, w = df.Function(scalars), df.Function(vectors)
force, angle, poisson = y = df.Constant((1, 1, 0.3))
clamp = df.DirichletBC(vectors, (0, 0), "near(x[0], 0)")
edges = df.MeshFunction("size_t", mesh, 1, 0)
df.CompiledSubDomain("near(x[0], length)", length=LENGTH).mark(edges, 1)


def energy(a: Expr, b: Expr) -> Form:
    ea, eb = df.sym(df.grad(a)), df.sym(df.grad(b))
    return t * YOUNG / (1 - poisson**2) * ((1 - poisson) * df.inner(ea, eb) + poisson * df.tr(ea) * df.tr(eb)) * df.dx


def work(a: Expr) -> Form:
    return force / HEIGHT * (df.sin(angle) * a[0] - df.cos(angle) * a[1]) * df.ds(1, subdomain_data=edges)


v = df.TestFunction(vectors)
state = df.LinearVariationalSolver(df.LinearVariationalProblem(energy(df.TrialFunction(vectors), v), work(v), w, clamp))
price = (VOLUME_PRICE * t + SLOPE_PRICE / 2 * df.dot(df.grad(t), df.grad(t))) * df.dx
# Compliance is its own adjoint, so the derivative needs no second solve.
value, derivative = df.Form(work(w) + price), df.Form(df.derivative(price - energy(w, w), t))
df.set_log_level(df.LogLevel.ERROR)


def cost(thickness: np.ndarray, sample: np.ndarray) -> tuple[float, np.ndarray]:
    t.vector()[:] = thickness
    y.assign(df.Constant(sample))
    state.solve()
    return df.assemble(value), df.assemble(derivative).get_local()


mass = df.as_backend_type(df.assemble(df.TrialFunction(scalars) * df.TestFunction(scalars) * df.dx)).mat()
found = sglscv.minimize(
    cost,
    parameters={"force": stats.gumbel_r(2000, 300), "angle": stats.norm(0, 0.3), "poisson": stats.uniform(0.3, 0.06)},
    initial=6e-3, bounds=(3e-3, 12e-3),
    mass=sparse.csr_matrix(mass.getValuesCSR()[::-1]), nodes=mesh.coordinates(), cells=mesh.cells(),
    name="bracket", out="runs/bracket", resume=True)
print(f"{found.status} after {found.evaluations} solves; see {found.folder}/report.html")
