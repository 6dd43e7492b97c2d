"""The plate problem: two materials, every kind of boundary, and a control on one half."""
from typing import Any

import dolfin as df
import numpy as np

from gmsh_file import read_mesh
from solvers import FENICS, Case, FenicsSolver, Gradient, Vector, csr, elimination_order, split_nodes, superlu

BETA = 1e-4
CLAMP, PIPE, OUTLET, COPPER, STEEL = 1, 2, 3, 11, 12


def build(path: str) -> Case:
    mesh, regions, sides = read_mesh(path)
    space = df.FunctionSpace(mesh, "P", 1)
    z, v = df.TrialFunction(space), df.TestFunction(space)
    dx, ds = df.dx(mesh, subdomain_data=regions), df.ds(mesh, subdomain_data=sides)
    condition = df.DirichletBC(space, 0, sides, CLAMP)
    fixed, free = split_nodes(space, condition)
    lift = np.zeros(space.dim())
    lift[fixed] = 0.2 * space.tabulate_dof_coordinates()[fixed, 1]

    conduction = df.dot(df.grad(z), df.grad(v))
    parts = (4 * conduction * dx(COPPER) + 2 * z * v * ds(PIPE), conduction * dx(STEEL), z * v * dx)
    matrices = [csr(part) for part in parts]
    control, weight = csr(z * v * dx(COPPER)), csr(z * v * dx(STEEL))
    control.eliminate_zeros()
    weight.eliminate_zeros()
    mass = superlu(matrices[2].tocsc())
    # The data's share of the right-hand side is affine in y.
    loads = np.array([
        -matrices[0] @ lift,
        -matrices[1] @ lift,
        df.assemble(2 * v * ds(PIPE)).get_local(),
        df.assemble(-0.3 * v * ds(OUTLET)).get_local() - matrices[2] @ lift,
    ])

    def load(u: Vector, y: Vector) -> Any:
        return control @ u + loads[0] + y @ loads[1:]

    def fenics(method: str) -> Gradient:
        k, loss = df.Constant(1), df.Constant(1)
        form = parts[0] + k * conduction * dx(STEEL) + loss * z * v * dx
        solver = FenicsSolver(form, condition, method, symmetric=True)

        def gradient(u: Vector, y: Vector) -> Any:
            k.assign(y[0])
            loss.assign(y[2])
            solver.assemble()
            adjoint = solver.solve(weight @ (solver.solve(load(u, y)) + lift - 1))
            return BETA * u + mass.solve(control @ adjoint)

        return gradient

    free = elimination_order(matrices[2], free)
    constant, steel, reaction = (matrix[free][:, free].tocsc() for matrix in matrices)
    weight_rows, control_columns = weight[free], control[:, free]

    def scipy(u: Vector, y: Vector) -> Any:
        lu = superlu(constant + y[0] * steel + y[2] * reaction, "NATURAL")
        misfit = lift - 1
        misfit[free] += lu.solve(load(u, y)[free])
        return BETA * u + mass.solve(control_columns @ lu.solve(weight_rows @ misfit))

    return Case(space, {"superlu": scipy} | {method: fenics(method) for method in FENICS})
