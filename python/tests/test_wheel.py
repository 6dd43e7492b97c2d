"""The package as users get it: in a new environment outside the checkout, with no Go and no programs on the PATH."""
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from conftest import ROOT

SCRIPT = """
import scipy.stats, sglscv
found = sglscv.minimize(lambda u, y: ((u - y) @ (u - y), 2 * (u - y)), size=1, parameters={"y": scipy.stats.norm(3)})
print(sglscv.__file__, found.status, round(found.control[0], 3))
"""
# The dependencies and the build tools are the system's, so that no index is needed.
OFFLINE = ["--quiet", "--no-index", "--no-build-isolation", "--no-cache-dir"]


@pytest.fixture(autouse=True)
def clone(leftovers, monkeypatch):
    """Commit the files as they are now to a repository of their own."""
    monkeypatch.delenv("PYTHONPATH")
    names = subprocess.check_output(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], cwd=ROOT)
    for name in os.fsdecode(names).split("\0"):
        if (ROOT / name).is_file():
            Path("clone", name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, Path("clone", name))
    for command in "init", "add .", "-c user.name=test -c user.email=test@localhost commit -m test":
        subprocess.run(["git", "-C", "clone", *command.split()], check=True, capture_output=True)
    subprocess.run([sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "env"], check=True)


def pip(*arguments, **options):
    return subprocess.run(["env/bin/python", "-m", "pip", *arguments], **{"check": True, **options})


def assert_works(**environment):
    shutil.rmtree("clone")
    printed = subprocess.check_output(["env/bin/python", "-c", SCRIPT], env={"PATH": "", **environment}, text=True)
    file, *answer = printed.split()
    assert Path(file).is_relative_to(Path("env").absolute()) and answer == ["converged", "3.0"]


def test_the_wheel_holds_the_programs():
    pip("wheel", *OFFLINE, "--no-deps", "--wheel-dir", "dist", "./clone/python")
    [wheel] = Path("dist").iterdir()
    assert "-py3-none-" in wheel.name and "any" not in wheel.stem.replace("manylinux", "")
    with zipfile.ZipFile(wheel) as archive:
        assert {"LICENSE", "NOTICE"} <= {Path(name).name for name in archive.namelist()}
    pip("install", *OFFLINE, wheel, env={"PATH": ""})
    assert_works()
    for program, command in ("optimizer", "resume"), ("oracle", "eval"):
        assert command in subprocess.check_output([f"env/bin/{program}", "--help"], env={"PATH": ""}, text=True)


def test_an_install_from_a_git_url():
    pip("install", *OFFLINE, f"git+{Path('clone').absolute().as_uri()}#subdirectory=python")
    assert_works()


def test_without_go_it_takes_the_optimizer_on_the_path(programs):
    refused = pip("install", *OFFLINE, "./clone/python", env={"PATH": ""}, check=False, capture_output=True, text=True)
    assert "Building sglscv takes Go" in refused.stderr
    pip("install", *OFFLINE, "./clone/python", env={"PATH": str(programs)})
    assert_works(PATH=str(programs))
