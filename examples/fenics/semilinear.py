#!/usr/bin/python3
"""An oracle for a semilinear control problem, in FEniCS. Usage: semilinear.py [HOST:PORT]

    -div(k grad z) + c z^3 = u + f x1  in the unit square,  z = 0 on its boundary
    g(u, y) = 1/2 |z - target|^2 + BETA/2 |u|^2,  y = (k, c, f)

docs/connecting-a-solver.md shows how to generate the two oracle_pb2 modules.
"""
import hashlib
import pathlib
import sys
from concurrent.futures import ThreadPoolExecutor

import dolfin as df
import grpc
import oracle_pb2 as pb
import oracle_pb2_grpc

CELLS, BETA = 8, 1e-3
NEWTON = {"linear_solver": "lu", "relative_tolerance": 1e-13, "absolute_tolerance": 1e-14}

df.set_log_level(df.LogLevel.ERROR)
df.parameters["reorder_dofs_serial"] = False  # so the mesh's vertex numbers index u


class Semilinear(oracle_pb2_grpc.OracleServiceServicer):
    def __init__(self) -> None:
        space = df.FunctionSpace(df.UnitSquareMesh(CELLS, CELLS), "P", 1)
        self.u, self.z, self.p = (df.Function(space) for _ in range(3))
        self.y = df.Constant((1, 1, 1))
        self.walls = df.DirichletBC(space, 0, "on_boundary")

        u, z, v, (k, c, f) = self.u, self.z, df.TestFunction(space), self.y
        x1, x2 = df.SpatialCoordinate(space.mesh())
        target = 16 * x1 * (1 - x1) * x2 * (1 - x2)
        equation = (k * df.dot(df.grad(z), df.grad(v)) + (c * z**3 - u - f * x1) * v) * df.dx
        cost = ((z - target) ** 2 / 2 + BETA / 2 * u**2) * df.dx
        self.newton = df.NonlinearVariationalSolver(
            df.NonlinearVariationalProblem(equation, z, self.walls, df.derivative(equation, z)))
        self.newton.parameters["newton_solver"].update(NEWTON)
        self.adjoint = df.LinearVariationalSolver(df.LinearVariationalProblem(
            df.adjoint(df.derivative(equation, z)), -df.derivative(cost, z), self.p, self.walls))
        self.cost, self.derivative = df.Form(cost), df.Form(df.derivative(cost + df.action(equation, self.p), u))

        mass = df.as_backend_type(df.assemble(df.TrialFunction(space) * v * df.dx))
        row_start, columns, values = mass.mat().getValuesCSR()
        self.problem = pb.Problem(
            name="semilinear",
            size=space.dim(),
            parameters=[
                pb.Parameter(name="k", lognormal=pb.LogNormal(mu=0, sigma=0.2)),
                pb.Parameter(name="c", uniform=pb.Uniform(min=10, max=30)),
                pb.Parameter(name="f", normal=pb.Normal(mean=0, stddev=2)),
            ],
            # An assembled derivative holds partial derivatives. The optimizer makes it a gradient.
            partial_derivatives=True,
            mass=pb.SparseMatrix(row_start=row_start, columns=columns, values=values),
            nodes=space.mesh().coordinates().ravel(),
            triangles=space.mesh().cells().ravel(),
            fingerprint=hashlib.sha256(pathlib.Path(__file__).read_bytes()).hexdigest(),
        )

    def Describe(self, request: pb.DescribeRequest, context: grpc.ServicerContext) -> pb.DescribeResponse:
        return pb.DescribeResponse(problem=self.problem)

    def Evaluate(self, request: pb.EvaluateRequest, context: grpc.ServicerContext) -> pb.EvaluateResponse:
        if request.fingerprint not in ("", self.problem.fingerprint):
            context.abort(grpc.StatusCode.FAILED_PRECONDITION, "this server has another version of the problem")
        if len(request.u) != self.problem.size or any(len(sample.y) != 3 for sample in request.samples):
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, f"u needs {self.problem.size} entries and y needs 3")
        self.u.vector()[:] = list(request.u)
        return pb.EvaluateResponse(evaluations=[self.solve(list(sample.y)) for sample in request.samples])

    def solve(self, y: list[float]) -> pb.Evaluation:
        self.y.assign(df.Constant(y))
        self.z.vector().zero()  # starting from the last state would make an answer depend on the one before
        try:
            self.newton.solve()
        except RuntimeError:
            return pb.Evaluation(failure=pb.Failure(message="Newton's method did not converge"))
        self.adjoint.solve()
        return pb.Evaluation(value=df.assemble(self.cost), gradient=df.assemble(self.derivative).get_local())


def main() -> None:
    # FEniCS is not thread-safe: one solve at a time, and more processes for more cores.
    server = grpc.server(ThreadPoolExecutor(max_workers=1), options=[("grpc.max_receive_message_length", -1)])
    oracle_pb2_grpc.add_OracleServiceServicer_to_server(Semilinear(), server)
    port = server.add_insecure_port(sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:50051")
    server.start()
    print("listening on port", port, flush=True)
    server.wait_for_termination()


if __name__ == "__main__":
    main()
