"""The field20 problem: a diffusion that is the exponential of twenty modes."""
from typing import Any

import dolfin as df
import numpy as np
import scipy.sparse as sp

from solvers import FENICS, Case, FenicsSolver, Gradient, Vector, csr, elimination_order, split_nodes, superlu

BETA = 1e-4
WAVES = [(1, 1), (1, 2), (2, 1), (2, 2), (1, 3), (3, 1), (2, 3), (3, 2), (1, 4), (4, 1),
         (3, 3), (2, 4), (4, 2), (3, 4), (4, 3), (1, 5), (5, 1), (2, 5), (5, 2), (4, 4)]


def stiffness_map(corners: Vector, unknowns: Any, size: int) -> tuple[Any, Any]:
    """Return a CSC pattern, and the matrix that takes the triangles' diffusion to its values."""
    edges = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    local = np.einsum("tik,tjk->tij", edges, edges) / (2 * abs(np.cross(edges[:, 0], edges[:, 1])))[:, None, None]
    rows, columns, cells = np.broadcast_arrays(
        unknowns[:, :, None], unknowns[:, None, :], np.arange(len(corners))[:, None, None])
    keep = (rows >= 0) & (columns >= 0) & (local != 0)
    entries, slots = np.unique(columns[keep] * size + rows[keep], return_inverse=True)
    pattern = sp.csc_matrix((np.ones(len(entries)), (entries % size, entries // size)))
    return pattern, sp.csr_matrix((local[keep], (slots, cells[keep])), shape=(len(entries), len(corners)))


def build(cells: str) -> Case:
    mesh = df.UnitSquareMesh(int(cells), int(cells))
    space = df.FunctionSpace(mesh, "P", 1)
    z, v = df.TrialFunction(space), df.TestFunction(space)
    nodes, condition = space.tabulate_dof_coordinates(), df.DirichletBC(space, 0, "on_boundary")
    _, free = split_nodes(space, condition)
    mass = csr(z * v * df.dx)
    corners = mesh.coordinates()[mesh.cells()]
    x1, x2 = np.pi * corners.mean(axis=1).T
    modes = np.array([round(2 / (i * i + j * j), 4) * np.sin(i * x1) * np.sin(j * x2) for i, j in WAVES])
    target = 0.3 * np.sin(np.pi * nodes[:, 0]) * np.sin(2 * np.pi * nodes[:, 1])
    # Its degrees of freedom are numbered as the cells are.
    diffusion = df.interpolate(df.Constant(1), df.FunctionSpace(mesh, "DG", 0))

    def fenics(method: str) -> Gradient:
        form = diffusion * df.dot(df.grad(z), df.grad(v)) * df.dx
        solver = FenicsSolver(form, condition, method, symmetric=True)

        def gradient(u: Vector, y: Vector) -> Vector:
            with solver.assembling():
                diffusion.vector().set_local(np.exp(y @ modes))
            solver.assemble()
            return BETA * u + solver.solve(mass @ (solver.solve(mass @ (1 + u)) - target))

        return gradient

    laplacian = csr(df.dot(df.grad(z), df.grad(v)) * df.dx)
    laplacian.eliminate_zeros()
    free = elimination_order(laplacian, free)
    unknown = np.full(space.dim(), -1)
    unknown[free] = np.arange(len(free))
    matrix, to_values = stiffness_map(corners, unknown[df.vertex_to_dof_map(space)[mesh.cells()]], len(free))
    mass_rows = mass[free]

    def scipy(u: Vector, y: Vector) -> Vector:
        matrix.data = to_values @ np.exp(y @ modes)
        lu = superlu(matrix, "NATURAL")
        misfit, gradient = -target, BETA * u
        misfit[free] += lu.solve(mass_rows @ (1 + u))
        gradient[free] += lu.solve(mass_rows @ misfit)
        return gradient

    return Case(space, {"superlu": scipy} | {method: fenics(method) for method in FENICS})
