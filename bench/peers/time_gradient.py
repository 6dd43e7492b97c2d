#!/usr/bin/python3
"""Time one gradient in FEniCS and in SciPy, as a careful user would write it.

`go run ./bench/gradient` runs this. It needs Debian's python3-dolfin, python3-meshio and python3-scipy,
and libopenblas0-serial if the peers are to be at their best.

Each line of standard input is a job in JSON:
  problem   contaminant, field20 or plate
  mesh      the number of cells, or for plate the path of a Gmsh file
  ys        the values of y to time
  expected  a file of doubles: the gradient at u = 1 + x1 x2 and the first y, which every peer must match
  seconds   how long to time each peer
The answer is a line of JSON with each peer's median CPU seconds, and whether they had OpenBLAS.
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
from solvers import Gradient, Vector

PROBLEMS = {"contaminant": contaminant.build, "field20": field20.build, "plate": plate.build}


def median_seconds(gradient: Gradient, u: Vector, ys: Vector, seconds: float) -> float:
    times: list[float] = []
    deadline = time.perf_counter() + seconds
    while len(times) < 3 or time.perf_counter() < deadline:
        y = ys[(1 + len(times)) % len(ys)]
        start = time.process_time()
        gradient(u, y)
        times.append(time.process_time() - start)
    return float(np.median(times))


def measure(job: dict[str, Any]) -> dict[str, Any]:
    case = PROBLEMS[job["problem"]](job["mesh"])
    u, ys = 1 + case.space.tabulate_dof_coordinates().prod(axis=1), np.array(job["ys"])
    expected = np.fromfile(job["expected"], "<f8")[df.dof_to_vertex_map(case.space)]
    medians = {}
    for name, gradient in case.peers.items():
        # This call also does the symbolic analysis, which is not timed.
        np.testing.assert_allclose(gradient(u, ys[0]), expected, rtol=0, atol=1e-9 * abs(expected).max(), err_msg=name)
        medians[name] = median_seconds(gradient, u, ys, job["seconds"])
    return {"seconds": medians, "openblas": "openblas" in Path("/proc/self/maps").read_text()}


if __name__ == "__main__":
    df.set_log_level(40)
    for line in sys.stdin:
        print(json.dumps(measure(json.loads(line))), flush=True)
