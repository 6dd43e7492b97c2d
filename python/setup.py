"""Puts the Go programs into the wheel. GOOS and GOARCH choose another platform than this one."""
import os
import shutil
import subprocess
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:  # before setuptools 70.1
    from wheel.bdist_wheel import bdist_wheel

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = ["optimizer", "oracle"]
# The programs are static, so they run on any Linux. The macOS is the oldest that Go supports.
PLATFORMS = {
    "linux amd64": "manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux arm64": "manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin amd64": "macosx_12_0_x86_64",
    "darwin arm64": "macosx_12_0_arm64",
}

BUNDLED = (ROOT / "go.mod").exists() and shutil.which("go") is not None
if not BUNDLED and not shutil.which("optimizer"):
    raise SystemExit("Building sglscv takes Go and the whole repository, or else `optimizer` on the PATH. "
                     "A wheel that was built elsewhere needs neither.")


class BuildWithPrograms(build_py):
    def run(self) -> None:
        super().run()
        package = Path("." if self.editable_mode else self.build_lib, "sglscv").resolve()
        subprocess.run(["go", "build", "-trimpath", "-ldflags=-s -w", "-o", f"{package / 'bin'}/",
                        *(f"./cmd/{program}" for program in PROGRAMS)],
                       cwd=ROOT, env={**os.environ, "CGO_ENABLED": "0"}, check=True)
        for licence in "LICENSE", "NOTICE":
            shutil.copy(ROOT / licence, package / "bin")


class PlatformDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        target = " ".join(subprocess.check_output(["go", "env", "GOOS", "GOARCH"], cwd=ROOT, text=True).split())
        return "py3", "none", PLATFORMS.get(target) or super().get_tag()[2]


if BUNDLED:
    setup(distclass=PlatformDistribution, cmdclass={"build_py": BuildWithPrograms, "bdist_wheel": WheelForAnyPython},
          entry_points={"console_scripts": [f"{program} = sglscv._programs:{program}" for program in PROGRAMS]})
else:
    setup(entry_points={"console_scripts": []})
