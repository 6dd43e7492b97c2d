#!/usr/bin/python3
"""Time one gradient in FEniCS and in SciPy, as a careful user would write it.

`go run ./bench/gradient` runs this. It needs Debian's python3-dolfin, python3-meshio and python3-scipy,
and libopenblas0-serial if the peers are to be at their best.

The first line of standard input is a job in JSON:
  problem   contaminant, field20, plate, cube or inclusions
  mesh      the number of cells, or the path of a Gmsh file
  ys        the values of y to time
  gradient  a file of doubles: the gradient at u = 1 + x1 x2 and the first y, which every peer must match
The answer is a line of JSON that says whether the peers have OpenBLAS. Each further line asks for a turn:
  first     the index of the first y
  seconds   how long to time each peer, with at least one gradient
Its answer gives each peer's CPU seconds for a gradient.
"""
import json
import sys
import time
from pathlib import Path
from typing import Any

import dolfin as df
import numpy as np

import contaminant
import field20
import plate
import solids
from solvers import FenicsSolver, Gradient, Vector

PROBLEMS = {"contaminant": contaminant.build, "field20": field20.build, "plate": plate.build,
            "cube": solids.cube, "inclusions": solids.inclusions}


def clock() -> float:
    return time.process_time() - FenicsSolver.uncharged


def mean_seconds(gradient: Gradient, u: Vector, ys: Vector, first: int, seconds: float) -> float:
    done, start, deadline = 0, clock(), time.process_time() + seconds
    while done == 0 or time.process_time() < deadline:
        gradient(u, ys[(first + done) % len(ys)])
        done += 1
    return (clock() - start) / done


def serve(job: dict[str, Any]) -> None:
    case = PROBLEMS[job["problem"]](job["mesh"])
    u, ys = 1 + case.space.tabulate_dof_coordinates()[:, :2].prod(axis=1), np.array(job["ys"])
    expected = np.fromfile(job["gradient"], "<f8")[df.dof_to_vertex_map(case.space)]
    for name, gradient in case.peers.items():
        # This call also does the symbolic analysis, which is not timed.
        np.testing.assert_allclose(gradient(u, ys[0]), expected, rtol=0, atol=1e-9 * abs(expected).max(), err_msg=name)
    print(json.dumps({"openblas": "openblas" in Path("/proc/self/maps").read_text()}), flush=True)
    for turn in map(json.loads, sys.stdin):
        seconds = {name: mean_seconds(gradient, u, ys, **turn) for name, gradient in case.peers.items()}
        print(json.dumps({"seconds": seconds}), flush=True)


if __name__ == "__main__":
    df.set_log_level(40)
    serve(json.loads(sys.stdin.readline()))
