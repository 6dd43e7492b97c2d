"""Finding and running the `optimizer` and `oracle` programs."""
from __future__ import annotations

import contextlib
import json
import logging
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any, Callable, Mapping, NoReturn, Sequence

import numpy as np

from ._errors import RunFailed

BAD_INPUT = 2


def find(program: str) -> str:
    """Return the path of a program: in this package, beside this Python, or on the PATH."""
    package = Path(__file__).parent
    folders = [package / "bin", package, Path(sys.executable).parent, os.environ.get("PATH", os.defpath)]
    path = shutil.which(program, path=os.pathsep.join(map(str, folders)))
    if path is None:
        raise FileNotFoundError(f"the program {program!r} is neither in {package / 'bin'} nor on the PATH; install "
                                "sglscv's wheel, or run `go install ./cmd/...` in a clone and add Go's bin to the PATH")
    return path


def _become(program: str) -> NoReturn:
    os.execv(Path(__file__).parent / "bin" / program, [program, *sys.argv[1:]])


def optimizer() -> NoReturn:
    """The wheel's command of that name."""
    _become("optimizer")


def oracle() -> NoReturn:
    """The wheel's command of that name."""
    _become("oracle")


def flags(settings: Mapping[str, Any]) -> list[str]:
    """Turn {"max_evals": 10} into ["--max-evals=10"], leaving out what is None."""
    def text(value: Any) -> str:
        return ",".join(map(str, value)) if isinstance(value, (list, tuple, np.ndarray)) else str(value)

    return [f"--{key.replace('_', '-')}={text(value)}" for key, value in settings.items() if value is not None]


class Optimizer:
    """One running `optimizer` command. Its warnings go to the logger "sglscv"."""

    def __init__(self, arguments: Sequence[str], environment: Mapping[str, str], own_replica: str = "",
                 muted: threading.Event | None = None) -> None:
        self._own_replica = own_replica
        # Once it is set, warnings are only information, since an exception will say it better.
        self._muted = muted or threading.Event()
        self.output: list[str] = []
        # The latest progress line's figures.
        self.progress: dict[str, Any] = {}
        self._complaints: list[str] = []
        # In a session of its own, so that Ctrl-C reaches it only once, through interrupt. If this
        # process is killed, the pipe breaks under its next log line, which ends it.
        self._process = subprocess.Popen(
            [find("optimizer"), arguments[0], "--log-format=json", *arguments[1:]], env=environment,
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
            encoding="utf-8", errors="replace", start_new_session=True)
        self._readers = [
            threading.Thread(target=self._read, args=(self._process.stdout, self.output.append), daemon=True),
            threading.Thread(target=self._read, args=(self._process.stderr, self._log), daemon=True)]
        for reader in self._readers:
            reader.start()

    def __enter__(self) -> Optimizer:
        return self

    def __exit__(self, *_: object) -> None:
        """Let it store its results if it is still running. A second Ctrl-C ends it at once."""
        try:
            self._process.send_signal(signal.SIGINT)
            self._process.wait()
        finally:
            self._process.kill()
            self.wait()

    @staticmethod
    def _read(stream: Any, take: Callable[[str], None]) -> None:
        with stream:
            for line in stream:
                take(line)

    def _log(self, line: str) -> None:
        entry = None
        with contextlib.suppress(ValueError):
            entry = json.loads(line)
        if not isinstance(entry, dict) or not {"time", "level", "msg"} <= entry.keys():
            self._complaints.append(line)
            return
        level, message, _ = entry.pop("level"), entry.pop("msg"), entry.pop("time")
        if message == "progress":
            self.progress = entry
        warns = level in ("WARN", "ERROR") and not self._muted.is_set()
        text = " ".join([message, *(f"{key}={value!r}" for key, value in entry.items())])
        logging.getLogger("sglscv").log(logging.WARNING if warns else logging.INFO, "%s", self.without_address(text))

    def without_address(self, text: str) -> str:
        """The replica that this package set up means nothing to the user."""
        return re.sub(f"(replica )?{re.escape(self._own_replica)}: ", "", text) if self._own_replica else text

    def running(self) -> bool:
        return self._process.poll() is None

    def wait(self) -> int:
        status = self._process.wait()
        for reader in self._readers:
            reader.join()
        return status

    def error(self) -> Exception:
        """Return what it failed with, less its advice on command lines."""
        lines = [line for line in self._complaints if not line.startswith(("To go on: optimizer", "Run 'optimizer"))]
        status = self.wait()
        message = "".join(lines).strip().removeprefix("optimizer: ") or f"the optimizer ended with status {status}"
        message = self.without_address(message).removeprefix("its description is invalid: ")
        return ValueError(message) if status == BAD_INPUT else RunFailed(message)
