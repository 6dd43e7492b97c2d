"""The contaminant problem: advection and diffusion that are affine in functions of y."""
import dolfin as df
import numpy as np

from solvers import FENICS, Case, FenicsSolver, Gradient, Vector, csr, elimination_order, split_nodes, superlu

BETA = 1e-4


def build(cells: str) -> Case:
    space = df.FunctionSpace(df.UnitSquareMesh(int(cells), int(cells)), "P", 1)
    z, v, x = df.TrialFunction(space), df.TestFunction(space), df.SpatialCoordinate(space.mesh())
    nodes, condition = space.tabulate_dof_coordinates(), df.DirichletBC(space, 0, "on_boundary")
    _, free = split_nodes(space, condition)
    mass = csr(z * v * df.dx)
    parts = (df.dot(df.grad(z), df.grad(v)), z.dx(0) * v, (x[1] * z.dx(1) - x[0] * z.dx(0)) * v)
    constants = [df.Constant(1) for _ in parts]

    def weights(y: Vector) -> tuple[float, float, float]:
        return 0.5 + np.exp(y[2] - 1), y[3], y[4]

    def source(y: Vector) -> Vector:
        return np.exp(-((nodes[:, 0] - y[0]) ** 2 + (nodes[:, 1] - y[1]) ** 2))

    def fenics(method: str) -> Gradient:
        form = sum(c * part for c, part in zip(constants, parts)) * df.dx
        solver = FenicsSolver(form, condition, method, symmetric=False)

        def gradient(u: Vector, y: Vector) -> Vector:
            for constant, weight in zip(constants, weights(y)):
                constant.assign(weight)
            solver.assemble()
            state = solver.solve(mass @ (source(y) - u))
            return BETA * u - solver.solve(mass @ state, transposed=True)

        return gradient

    free = elimination_order(mass, free)
    stiffness, wind, shear = (csr(part * df.dx)[free][:, free].tocsc() for part in parts)
    mass_rows, mass_free = mass[free], mass[free][:, free]

    def scipy(u: Vector, y: Vector) -> Vector:
        a, b, c = weights(y)
        lu = superlu(a * stiffness + b * wind + c * shear, "NATURAL")
        gradient = BETA * u
        gradient[free] -= lu.solve(mass_free @ lu.solve(mass_rows @ (source(y) - u)), "T")
        return gradient

    return Case(space, {"superlu": scipy} | {method: fenics(method) for method in FENICS})
