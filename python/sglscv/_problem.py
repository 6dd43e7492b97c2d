"""All that an optimizer knows about a cost."""
from __future__ import annotations

import dataclasses
import hashlib
import math
import operator
from typing import Any, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from . import _laws, _protocol
from ._cost import Cost, Solve, Vector, checked
from ._levels import Level


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """The keywords by which `minimize`, `check` and `serve` describe a cost.

    size: The length of u. It may be left to `initial`, `names` or `mass`.
    parameters: The entries of y, in order, by name. Each is a continuous SciPy law, a `Truncated` one, a
        number, or an array of measured values. Such arrays are the columns of one table of scenarios.
    correlation: That of the parameters' normal scores, as a matrix or as {("a", "b"): 0.5}.
    weights: In proportion to the scenarios' probabilities; equal by default.
    initial: The design to start from; 0 by default.
    bounds: (lower, upper), each a number, an array or None; or as for scipy.optimize.minimize.
    names, scales: A label and a typical size for each entry of u.
    mass: The matrix M of the inner product in which errors are measured, or its diagonal. For finite
        elements it is the mass matrix. cost returns partial derivatives with or without it.
    nodes, cells: The position of each entry of u, and the node numbers of the segments, triangles or
        tetrahedra. With them the report draws the control, and ParaView can.
    differences: True if cost returns only its value. A gradient then takes 2 * size + 1 solves.
    noise: With differences, the size of the error in that value; by default it is measured.
    levels: Cheaper versions of cost, each a `Level`, from the finest to the coarsest.
    name: The problem's title.
    version: Any text. A run never mixes two versions.
    """

    size: int | None = None
    parameters: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    correlation: Any = None
    weights: ArrayLike | None = None
    initial: ArrayLike | None = None
    bounds: Any = None
    names: Sequence[str] | None = None
    scales: ArrayLike | None = None
    mass: Any = None
    nodes: ArrayLike | None = None
    cells: ArrayLike | None = None
    differences: bool = False
    noise: float | None = None
    levels: Sequence[Level] | None = None
    name: str = "python"
    version: str = ""

    def _message(self) -> Any:
        """Check shapes here, and leave the rest to the optimizer."""
        if self.noise is not None and not self.differences:
            raise ValueError("noise sizes the steps of differences, so it needs differences=True")
        size = self._size()
        lower, upper = _bounds(self.bounds, size)
        message = _protocol.Problem(
            name=self.name, size=size, parameters=_laws.parameters(self.parameters, self.correlation),
            scenario_weights=None if self.weights is None else np.asarray(self.weights, float).ravel().tolist(),
            lower=_side("the lower bound", lower, size, -math.inf),
            upper=_side("the upper bound", upper, size, math.inf),
            names=None if self.names is None else list(self.names),
            mass=_mass(self.mass, size), partial_derivatives=True, values_only=self.differences,
            levels=_levels(self.levels or (), size, self.mass, lower, upper), **_mesh(self.nodes, self.cells, size))
        # Runs store this hash, so it must never change. What follows it does not change the function.
        message.fingerprint = hashlib.sha256(
            repr(str(self.version)).encode() + message.SerializeToString(deterministic=True)).hexdigest()
        if message.scenario_weights and not any(p.HasField("measured") for p in message.parameters):
            raise ValueError("weights are for scenarios, but no parameter is an array of measured values")
        message.noise = self.noise or 0
        for key in "initial", "scales":
            if getattr(self, key) is not None:
                getattr(message, key).extend(_entries(key, getattr(self, key), size).tolist())
        return message

    def _solve(self, cost: Cost) -> Solve:
        return checked([cost, *(level.cost for level in self.levels or ())], self.differences)

    def _size(self) -> int:
        if self.size is not None:
            if operator.index(self.size) < 1:
                raise ValueError(f"size is {self.size}, but u needs at least one entry")
            return int(self.size)
        for given in self.initial, self.names, self.mass:
            if shape := np.shape(given):  # type: ignore[arg-type]
                return shape[0]
        raise ValueError("give size, the length of u")


def _entries(what: str, values: Any, size: int) -> Vector:
    array = np.asarray(values, float)
    if array.shape not in ((), (1,), (size,)):
        raise ValueError(f"{what} has the shape {array.shape}, but u has {size} entries")
    return np.broadcast_to(array, size)


def _bounds(bounds: Any, size: int) -> tuple[Any, Any]:
    if bounds is None:
        return None, None
    if hasattr(bounds, "lb"):
        return bounds.lb, bounds.ub
    pairs = len(bounds) == size and all(np.shape(pair) == (2,) for pair in bounds)
    if pairs and size == 2:
        # Both readings fit, so go by how each is usually written.
        pairs = isinstance(bounds, list) and all(isinstance(pair, tuple) for pair in bounds)
        if not pairs and (not isinstance(bounds, tuple) or isinstance(bounds[0], tuple)):
            raise ValueError("with two entries, bounds can be read by rows or by columns; write "
                             "[(min, max), (min, max)] or scipy.optimize.Bounds(lower, upper)")
    if pairs:
        return [pair[0] for pair in bounds], [pair[1] for pair in bounds]
    if len(bounds) != 2:
        raise ValueError(f"bounds must be (lower, upper), or a (min, max) for each of the {size} entries")
    return bounds[0], bounds[1]


def _side(what: str, bound: Any, size: int, infinity: float) -> list[float] | None:
    if isinstance(bound, (list, tuple)):
        bound = [infinity if entry is None else entry for entry in bound]
    entries = _entries(what, infinity if bound is None else bound, size)
    return None if (entries == infinity).all() else entries.tolist()


def _levels(levels: Sequence[Level], size: int, mass: Any, lower: Any, upper: Any) -> list[dict[str, Any]]:
    messages, finer_work = [], 1.0
    for number, level in enumerate(levels, 1):
        if not isinstance(level, Level):
            raise TypeError(f"level {number} is a {type(level).__name__}; expected a sglscv.Level")
        if not 0 < level.work < finer_work:
            raise ValueError(f"the work of level {number} is {level.work}; it must lie between 0 and the finer "
                             f"level's {finer_work}")
        message: dict[str, Any] = {"cost": level.work, "width": level.width or 0}
        messages.append(message)
        finer_work = level.work
        if level.prolongation is None:
            if level.mass is not None or level.bounds is not None:
                raise ValueError(f"level {number} has a mass or bounds of its own, so it needs a prolongation")
            continue
        up = sparse.csr_matrix(level.prolongation, dtype=float, copy=True)
        if up.shape[0] != size:
            raise ValueError(f"the prolongation of level {number} has the shape {up.shape}; expected a row for each "
                             f"of the {size} entries of the finer level")
        if level.mass is not None:
            mass = level.mass
        elif mass is not None:
            mass = up.T @ _square(mass, size) @ up
        if level.bounds is None:
            lower, upper = _shared(number, lower, size, -math.inf), _shared(number, upper, size, math.inf)
        else:
            lower, upper = _bounds(level.bounds, up.shape[1])
        size = up.shape[1]
        message.update(prolongation=_rows(up), size=size, mass=_mass(mass, size),
                       lower=_side(f"the lower bound of level {number}", lower, size, -math.inf),
                       upper=_side(f"the upper bound of level {number}", upper, size, math.inf))
    return messages


def _shared(level: int, bound: Any, size: int, infinity: float) -> float:
    values = set(_side("a bound", bound, size, infinity) or [infinity])
    if len(values) > 1:
        raise ValueError(f"the bounds differ from entry to entry, so level {level} needs bounds of its own")
    return values.pop()


def _mass(mass: Any, size: int) -> dict[str, Any] | None:
    return None if mass is None else _rows(_square(mass, size))


def _square(mass: Any, size: int) -> Any:
    if not sparse.issparse(mass) and np.ndim(mass) < 2:
        mass = sparse.diags(_entries("mass", mass, size))
    matrix = sparse.csr_matrix(mass, dtype=float, copy=True)
    if matrix.shape != (size, size):
        raise ValueError(f"mass has the shape {matrix.shape}, but u has {size} entries")
    return matrix


def _rows(matrix: Any) -> dict[str, Any]:
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return {"row_start": matrix.indptr.tolist(), "columns": matrix.indices.tolist(), "values": matrix.data.tolist()}


def _mesh(nodes: ArrayLike | None, cells: ArrayLike | None, size: int) -> dict[str, Any]:
    if nodes is None:
        if cells is not None:
            raise ValueError("cells need nodes")
        return {}
    points = np.asarray(nodes, float)
    if points.ndim not in (1, 2) or len(points) != size:
        raise ValueError(f"nodes has the shape {points.shape}; expected a row for each of the {size} entries of u")
    simplices = np.empty((0, 0), int) if cells is None else np.asarray(cells)
    if simplices.ndim != 2 or simplices.dtype.kind not in "iu":
        raise ValueError("cells must have a row of whole node numbers for each cell")
    return {"control_mesh": {"dimension": points.size // size, "coordinates": points.ravel().tolist(),
                             "corners": simplices.shape[1], "cells": simplices.ravel().tolist()}}
