#!/usr/bin/python3
"""Remakes testdata/reference with FEniCS, into another folder, and prints how far each file is from the stored one.

Usage: OMP_NUM_THREADS=1 remake.py FOLDER [NAME...]
Needs Debian's python3-dolfin, python3-meshio, python3-scipy and python3-yaml.
"""
import json
import pathlib
import re
import sys

import numpy as np
import scipy.sparse.linalg

from problem import Problem

TESTDATA = pathlib.Path(__file__).resolve().parent.parent
STORED = TESTDATA / "reference"

# The rule for each minimizer of the mean: Gauss points for each parameter, or Sobol points in all.
RULES = {
    "block": ("gauss", 6), "cubic": ("gauss", 6), "inlet": ("gauss", 8), "plate": ("gauss", 10), "sink": ("gauss", 8),
    "diffusion": ("gauss", 30), "diffusion-eigen": ("gauss", 30), "contaminant": ("gauss", 5), "bounded": ("gauss", 5),
    "contaminant-beta=1e-06": ("gauss", 5), "contaminant-cells=16": ("gauss", 5), "sinks": ("sobol", 2**10),
    "field20": ("sobol", 2**12), "lognormal64": ("sobol", 2**12), "checkerboard": ("gauss", 8), "blocks": ("gauss", 8),
}
NOT_QUADRATIC = ("block", "cubic", "inlet")


def load(name: str, overrides: dict[str, float]) -> Problem:
    return Problem(TESTDATA / "problems" / f"{name}.yaml", overrides)


def remake_gradient(stored: pathlib.Path, folder: pathlib.Path) -> None:
    """Keeps the stored u and y."""
    old = json.loads(stored.read_text())
    problem = load(old["problem"], old["set"])
    value, partials, _ = problem.evaluate(np.array(old["u"]), np.array(old["y"]))
    gradient = scipy.sparse.linalg.spsolve(problem.mass.tocsc(), partials)
    (folder / stored.name).write_text(json.dumps({**old, "value": value, "gradient": gradient.tolist()}) + "\n")
    error = np.abs(gradient - old["gradient"]).max() / np.abs(gradient).max()
    print(f"{stored.name}: value {abs(old['value'] / value - 1):.1e}, gradient {error:.1e}", flush=True)


def remake_minimizer(name: str, folder: pathlib.Path) -> None:
    base, *setting = re.split(r"-(\w+)=", name)
    problem = load(base, {setting[0]: float(setting[1])} if setting else {})
    kind, count = RULES[name]
    u = problem.minimizer(getattr(problem, kind)(count), quadratic=base not in NOT_QUADRATIC)
    file = f"{name}.minimizer.csv"
    header = ",".join([f"x{axis + 1}" for axis in range(problem.positions.shape[1])] + ["u"])
    np.savetxt(folder / file, np.c_[problem.positions, u], "%.17g", ",", header=header, comments="")
    if (STORED / file).exists():
        old = np.loadtxt(STORED / file, delimiter=",", skiprows=1, ndmin=2)[:, -1]
        print(f"{file}: {problem.norm(u - old) / problem.norm(old):.1e}", flush=True)


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    folder, names = pathlib.Path(sys.argv[1]).resolve(), sys.argv[2:]
    if folder == STORED:
        sys.exit("stored references are never overwritten; give another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for stored in sorted(STORED.glob("*.gradient.json")):
        if not names or stored.name.removesuffix(".gradient.json") in names:
            remake_gradient(stored, folder)
    for name in RULES:
        if not names or name in names:
            remake_minimizer(name, folder)


if __name__ == "__main__":
    main()
