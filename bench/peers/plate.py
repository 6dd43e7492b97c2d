"""The plate problem: two materials, every kind of boundary, and a control on one half."""
from typing import Any

import dolfin as df
import meshio
import numpy as np

from solvers import Case, FenicsSolver, Gradient, Vector, csr, split_nodes, superlu

BETA = 1e-4
CLAMP, PIPE, OUTLET, COPPER, STEEL = 1, 2, 3, 11, 12


def read_mesh(path: str) -> tuple[Any, Any, Any]:
    """Return a Gmsh mesh whose nodes are all in use, with the groups of its triangles and of its edges."""
    file = meshio.read(path, file_format="gmsh")
    triangles, groups = file.cells_dict["triangle"], file.cell_data_dict["gmsh:physical"]
    mesh, editor = df.Mesh(), df.MeshEditor()
    editor.open(mesh, "triangle", 2, 2)
    editor.init_vertices(len(file.points))
    editor.init_cells(len(triangles))
    for index, point in enumerate(file.points[:, :2].tolist()):
        editor.add_vertex(index, point)
    for index, triangle in enumerate(triangles.tolist()):
        editor.add_cell(index, triangle)
    editor.close()
    regions, sides = df.MeshFunction("size_t", mesh, 2, 0), df.MeshFunction("size_t", mesh, 1, 0)
    regions.array()[:] = groups["triangle"]
    mesh.init(0, 1)
    edges_at = mesh.topology()(0, 1)
    for (start, end), group in zip(file.cells_dict["line"], groups["line"]):
        sides.array()[np.intersect1d(edges_at(start), edges_at(end))] = group
    return mesh, regions, sides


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

    def fenics(package: str) -> Gradient:
        k, loss = df.Constant(1), df.Constant(1)
        form = parts[0] + k * conduction * dx(STEEL) + loss * z * v * dx
        solver = FenicsSolver(form, condition, package, cholesky=True)

        def gradient(u: Vector, y: Vector) -> Any:
            k.assign(y[0])
            loss.assign(y[2])
            solver.assemble()
            adjoint = solver.solve(weight @ (solver.solve(load(u, y)) + lift - 1))
            return BETA * u + mass.solve(control @ adjoint)

        return gradient

    constant, steel, reaction = (matrix[free][:, free].tocsc() for matrix in matrices)
    weight_rows, control_columns = weight[free], control[:, free]

    def scipy(u: Vector, y: Vector) -> Any:
        lu = superlu(constant + y[0] * steel + y[2] * reaction)
        misfit = lift - 1
        misfit[free] += lu.solve(load(u, y)[free])
        return BETA * u + mass.solve(control_columns @ lu.solve(weight_rows @ misfit))

    return Case(space, {"MUMPS": fenics("mumps"), "PETSc": fenics("petsc"), "SuperLU": scipy})
