"""A problem file's mesh and expressions, and the P1 matrices that FEniCS assembles on it."""
import pathlib
from typing import Any

import dolfin as df
import meshio
import numpy as np
import scipy.sparse as sp

df.set_log_level(40)
df.parameters["reorder_dofs_serial"] = False

SIDES = "left right bottom top back front".split()
FUNCTIONS = dict(pi=np.pi, min=np.minimum, max=np.maximum,
                 **{name: getattr(np, name) for name in "sin cos tan tanh exp log sqrt abs".split()})


def assemble(form: Any) -> sp.csr_matrix:
    matrix = df.as_backend_type(df.assemble(form)).mat()
    return sp.csr_matrix(matrix.getValuesCSR()[::-1], matrix.getSize())


class Discretization:
    def __init__(self, about: dict, folder: pathlib.Path, constants: dict[str, float]) -> None:
        self.names: dict[str, Any] = {**FUNCTIONS, **constants}
        self.compiled: dict[str, Any] = {}
        self.tags: dict[Any, int] = {}
        self.regions = np.zeros(0)
        if "file" in about:
            mesh, facets = self.read_gmsh(folder / about["file"])
        else:
            mesh, facets = self.unit_mesh(about.get("dimension", 2), int(self.number(about["cells"])))
        self.nodes, self.cells, self.dimension = mesh.coordinates(), mesh.cells(), mesh.geometry().dim()
        self.centroids = self.nodes[self.cells].mean(1)
        p1, p0 = df.FunctionSpace(mesh, "P", 1), df.FunctionSpace(mesh, "DG", 0)
        assert (df.vertex_to_dof_map(p1) == np.arange(len(self.nodes))).all()
        z, v, axes = df.TrialFunction(p1), df.TestFunction(p1), range(self.dimension)
        self.tensor = [[df.Function(p0) for _ in axes] for _ in axes]
        self.velocity, self.factor = [df.Function(p1) for _ in axes], df.Function(p0)
        diffusion = df.dot(df.as_matrix(self.tensor) * df.grad(z), df.grad(v))
        advection = df.dot(df.as_vector(self.velocity), df.grad(z)) * v
        self.operator_form = df.Form((diffusion + advection + self.factor * z * v) * df.dx)
        self.mass_form = df.Form(self.factor * z * v * df.dx)
        self.product, self.ds = z * v, df.Measure("ds", subdomain_data=facets)
        self.mesh, self.facets = mesh, facets  # the forms do not keep them alive

    def unit_mesh(self, d: int, cells: int) -> tuple[Any, Any]:
        mesh = (df.UnitIntervalMesh, df.UnitSquareMesh, df.UnitCubeMesh)[d - 1](*[cells] * d)
        facets = df.MeshFunction("size_t", mesh, d - 1, 0)
        self.tags = {side: i + 1 for i, side in enumerate(SIDES)}
        for facet in df.facets(mesh):
            corners = mesh.coordinates()[facet.entities(0) if d > 1 else [facet.index()]]
            for side in range(2 * d):
                if np.allclose(corners[:, side // 2], side % 2):
                    facets[facet] = side + 1
        return mesh, facets

    def read_gmsh(self, path: pathlib.Path) -> tuple[Any, Any]:
        file = meshio.read(path)
        d, cell, side = (3, "tetra", "triangle") if "tetra" in file.cells_dict else (2, "triangle", "line")
        physical = file.cell_data_dict["gmsh:physical"]
        self.tags, self.regions = {name: int(tag[0]) for name, tag in file.field_data.items()}, physical[cell]
        used, cells = np.unique(file.cells_dict[cell], return_inverse=True)
        mesh, editor = df.Mesh(), df.MeshEditor()
        editor.open(mesh, {2: "triangle", 3: "tetrahedron"}[d], d, d)
        editor.init_vertices(len(used))
        editor.init_cells(cells.size // (d + 1))
        for i, point in enumerate(file.points[used, :d]):
            editor.add_vertex(i, point)
        for i, corners in enumerate(cells.reshape(-1, d + 1)):
            editor.add_cell(i, corners.astype(np.uintp))
        editor.close()
        marked = {tuple(sorted(np.searchsorted(used, corners))): tag
                  for corners, tag in zip(file.cells_dict[side], physical[side])}
        facets = df.MeshFunction("size_t", mesh, d - 1, 0)
        for facet in df.facets(mesh):
            facets[facet] = int(marked.get(tuple(sorted(facet.entities(0))), 0))
        return mesh, facets

    def evaluate(self, expression: Any, **variables: np.ndarray) -> Any:
        text = str(expression)
        if text not in self.compiled:
            self.compiled[text] = compile(" ".join(text.split()).replace("^", "**"), "expression", "eval")
        return eval(self.compiled[text], {"inf": np.inf, **self.names}, variables)

    def number(self, expression: Any) -> float:
        return float(self.evaluate(expression))

    def values(self, expression: Any, at: np.ndarray, **variables: np.ndarray) -> np.ndarray:
        coordinates = {f"x{axis + 1}": x for axis, x in enumerate(at.T)}
        return np.zeros(len(at)) + self.evaluate(expression, **coordinates, **variables)

    def with_slope(self, expression: Any, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values and derivatives at the nodes, by a complex step."""
        values = self.values(expression, self.nodes, z=z + 1e-30j)
        return values.real, values.imag * 1e30

    def on_cells(self, coefficient: Any) -> np.ndarray:
        if not isinstance(coefficient, dict):
            return self.values(coefficient, self.centroids)
        values = self.on_cells(coefficient.get("default", 0))
        for name, expression in coefficient.items():
            if name != "default":
                values = np.where(self.regions == self.tags.get(name, name), self.on_cells(expression), values)
        return values

    def mass(self, coefficient: Any) -> sp.csr_matrix:
        self.factor.vector().set_local(self.on_cells(coefficient))
        return assemble(self.mass_form)

    def boundary_mass(self, where: Any) -> sp.csr_matrix:
        return assemble(self.product * (self.ds if where == "all" else self.ds(self.tags.get(where, where))))

    def operator(self, equation: dict) -> sp.csr_matrix:
        rows = equation["diffusion"]
        if not isinstance(rows, list):
            rows = [rows] * self.dimension
        for i, row in enumerate(rows):
            self.velocity[i].vector().set_local(self.values(equation.get("velocity", [0] * 3)[i], self.nodes))
            for j in range(self.dimension):
                entry = row[j] if isinstance(row, list) else row if i == j else 0
                self.tensor[i][j].vector().set_local(self.on_cells(entry))
        self.factor.vector().set_local(self.on_cells(equation.get("reaction", 0)))
        return assemble(self.operator_form)

    def hats_at(self, point: list[float]) -> np.ndarray:
        """The value of each node's hat function at a point."""
        corners = np.concatenate([self.nodes[self.cells], np.ones((*self.cells.shape, 1))], 2)
        right = np.tile(np.r_[point, 1], (len(self.cells), 1))[..., None]
        weights = np.linalg.solve(corners.transpose(0, 2, 1), right)[..., 0]
        cell, values = weights.min(1).argmax(), np.zeros(len(self.nodes))
        values[self.cells[cell]] = weights[cell]
        return values
