"""Ordinary design problems, on which auto meets the floor: what a few lines of SciPy get from the same budget."""
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# The contest is of this checkout's package, whatever is installed.
sys.path.insert(0, str(ROOT / "python"))
# There is a process for each core, so threads would only be in the way.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
