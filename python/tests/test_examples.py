"""Each example runs as it stands, and must find the solution in its testdata/independent.py."""
import io
import os
import re
import subprocess
import sys

import numpy as np
import pytest

import sglscv
from conftest import ROOT
from models import error


@pytest.mark.parametrize("example, tolerance", [
    ("fenics/semilinear.py", 1e-5), ("elastic/bracket.py", 2e-4), ("torch/furnace.py", 2e-4),
    ("command/pipe.yaml", 2e-4)])
def test_an_example_finds_the_independent_solution(example, tolerance, monkeypatch):
    monkeypatch.setenv("PATH", os.environ["PATH"].replace(os.pathsep, f":{os.path.dirname(sys.executable)}:", 1))
    path = ROOT / "examples" / example
    out = f"runs/{path.stem}"
    program = [sys.executable] if path.suffix == ".py" else ["optimizer", "run", "--out", out, "--command"]
    subprocess.run([*program, path], check=True)
    found = sglscv.Result.load(out)

    reference = subprocess.run([sys.executable, path.parent / "testdata/independent.py"], check=True,
                               capture_output=True, text=True)
    minimizer = np.loadtxt(io.StringIO(reference.stdout), delimiter=",", skiprows=1, ndmin=2)[:, -1]
    print(f"{found.evaluations} solves; relative error {error(found.control, minimizer):.1e}")
    assert found.status == "converged" and error(found.control, minimizer) < tolerance
    assert found.objective == pytest.approx(float(reference.stderr), rel=10 * tolerance)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_first_python_lines_of_a_page(page):
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)
    names = {}
    exec(blocks[0], names)
    # The minimizer is the target times E[k] / E[k²].
    assert names["found"].status == "converged" and error(names["found"].control, np.array([1, 2, 3]) / 1.01) < 1e-4
