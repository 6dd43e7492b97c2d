import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "python"))
os.environ.update(PYTHONPATH=str(ROOT / "python"), OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")


@pytest.fixture(scope="session", autouse=True)
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bin")
    subprocess.run(["go", "build", "-ldflags=-s -w", "-o", f"{folder}/", "./cmd/..."], cwd=ROOT, check=True)
    os.environ["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"
    return folder


@pytest.fixture(autouse=True)
def leftovers(tmp_path, monkeypatch):
    """Run each test in its own folder. The fixture lists the processes that came from it, of which none may remain."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", None)

    def find():
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            try:
                if int(process.name) != os.getpid() and (process / "cwd").resolve().is_relative_to(tmp_path):
                    found.append((process / "cmdline").read_bytes())
            except OSError:
                pass
        return found

    yield find
    assert find() == []


@pytest.fixture
def start(leftovers):
    """Start a command, or a Python script, that ends with the test at the latest."""
    started = []
    # A shell's background job ignores SIGINT, and its children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def start(command, **options):
        if isinstance(command, str):
            script = Path(f"script{len(started)}.py")
            script.write_text(textwrap.dedent(command))
            command = [sys.executable, script]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
                                        start_new_session=True, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
