"""Cheaper versions of a cost."""
from __future__ import annotations

import dataclasses
from typing import Any

from ._cost import Cost


@dataclasses.dataclass(frozen=True, eq=False)
class Level:
    """A cheaper version of a cost: a coarser mesh, a looser solver or a simpler model.

    cost: A function like the problem's own, of this level's u and the same y.
    work: The time of one solve, relative to one of the problem as stated. A rough figure will do.
    width: The mesh width relative to the problem's, if the level is a coarser mesh.
    prolongation: The matrix that carries this level's u to the next finer level, with a row for each entry
        there. Without one, the level has the finer level's u, mass and bounds.
    mass: That of this level's u. With a prolongation P and a finer mass M it defaults to P.T @ M @ P.
    bounds: Those of this level's u. Bounds that are the same for all entries of the finer level are the default.
    """

    cost: Cost
    work: float
    _: dataclasses.KW_ONLY
    width: float | None = None
    prolongation: Any = None
    mass: Any = None
    bounds: Any = None
