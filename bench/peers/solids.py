"""The problems in space, cube and inclusions. Only multigrid is timed: an elimination takes far longer."""
from typing import Any, Callable

import dolfin as df
import numpy as np

from gmsh_file import read_mesh
from solvers import HYPRE, Case, FenicsSolver, Gradient, Vector, csr

BETA = 1e-4
METAL = 1


def build(mesh: Any, coefficient: Callable[[Vector], Any]) -> Case:
    """Take the diffusion of each cell as a function of y."""
    space = df.FunctionSpace(mesh, "P", 1)
    z, v = df.TrialFunction(space), df.TestFunction(space)
    condition, mass = df.DirichletBC(space, 0, "on_boundary"), csr(z * v * df.dx)
    # Its degrees of freedom are numbered as the cells are.
    diffusion = df.interpolate(df.Constant(1), df.FunctionSpace(mesh, "DG", 0))

    def fenics(method: str) -> Gradient:
        solver = FenicsSolver(diffusion * df.dot(df.grad(z), df.grad(v)) * df.dx, condition, method, symmetric=True)

        def gradient(u: Vector, y: Vector) -> Vector:
            with solver.assembling():
                diffusion.vector().set_local(coefficient(y))
            solver.assemble()
            return BETA * u + solver.solve(mass @ solver.solve(mass @ (1 + u)))

        return gradient

    return Case(space, {method: fenics(method) for method in HYPRE})


def cube(cells: str) -> Case:
    mesh = df.UnitCubeMesh(*[int(cells)] * 3)
    x1, x2, _ = np.pi * mesh.coordinates()[mesh.cells()].mean(axis=1).T
    mode = np.sin(x1) * np.sin(x2)
    return build(mesh, lambda y: np.exp(y[0] * mode))


def inclusions(path: str) -> Case:
    mesh, regions, _ = read_mesh(path)
    return build(mesh, lambda y: np.where(regions.array() == METAL, 100 * np.exp(y[0]), 1))
