"""Reads a Gmsh file into FEniCS, keeping the order of its nodes and cells."""
from typing import Any

import dolfin as df
import meshio
import numpy as np


def read_mesh(path: str) -> tuple[Any, Any, Any]:
    """Return a mesh whose nodes are all in use, the groups of its cells, and in a plane those of its edges."""
    file = meshio.read(path, file_format="gmsh")
    cells, groups = file.cells_dict, file.cell_data_dict["gmsh:physical"]
    kind, name, dimension = ("tetra", "tetrahedron", 3) if "tetra" in cells else ("triangle", "triangle", 2)
    mesh, editor = df.Mesh(), df.MeshEditor()
    editor.open(mesh, name, dimension, dimension)
    editor.init_vertices(len(file.points))
    editor.init_cells(len(cells[kind]))
    for index, point in enumerate(file.points[:, :dimension].tolist()):
        editor.add_vertex(index, point)
    for index, cell in enumerate(cells[kind].tolist()):
        editor.add_cell(index, cell)
    editor.close()
    regions = df.MeshFunction("size_t", mesh, dimension, 0)
    regions.array()[:] = groups[kind]
    if dimension == 3:
        return mesh, regions, None
    sides = df.MeshFunction("size_t", mesh, 1, 0)
    mesh.init(0, 1)
    edges_at = mesh.topology()(0, 1)
    for (start, end), group in zip(cells["line"], groups["line"]):
        sides.array()[np.intersect1d(edges_at(start), edges_at(end))] = group
    return mesh, regions, sides
