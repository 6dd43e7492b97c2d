"""A client of the optimizer service."""
from __future__ import annotations

import contextlib
import dataclasses
import json
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import RunFailed
from ._programs import Optimizer, flags
from ._result import Result


class Client:
    """Submits runs to `optimizer serve` and fetches their results.

    `options` are the client's --server-* flags without that prefix, such as tls_ca="ca.pem" or wait="5m".
    A call that the service refuses raises ValueError, and any other that fails raises `RunFailed`.
    """

    def __init__(self, address: str | None = None, *, token: str | None = None, **options: Any) -> None:
        self._flags = flags({"server": address, **{"server_" + key: value for key, value in options.items()}})
        # Not as a flag, which every user of the machine can read.
        self._secrets = {"SGLSCV_SERVER_TOKEN": token} if token else {}

    def submit(self, name: str | None = None, *, initial: ArrayLike | None = None, **settings: Any) -> str:
        """Queue a run and return its name. `settings` are the flags of `optimizer submit`, as in tol=1e-6."""
        with tempfile.TemporaryDirectory(prefix="sglscv-") as folder:
            if initial is not None:
                settings["initial"] = Path(folder, "initial.csv")
                np.savetxt(settings["initial"], np.ravel(initial), "%.17g", header="u", comments="")
            return self._call("submit", *flags({"name": name, **settings})).strip()

    def runs(self) -> list[dict[str, Any]]:
        """Return where every run stands, oldest first."""
        return json.loads(self._call("list", "--json")) or []

    def status(self, name: str) -> dict[str, Any]:
        """Return where a run stands, under the keys of result.json."""
        return json.loads(self._call("get", "--json", "--", name))

    def cancel(self, name: str) -> None:
        """Stop a run, and keep its best result so far."""
        self._call("cancel", "--", name)

    def delete(self, name: str) -> None:
        """Remove a run that has ended, with its files."""
        self._call("delete", "--", name)

    def resume(self, name: str, *, tol: float | None = None, max_evals: int | None = None,
               rarest: float | None = None, max_failed: float | None = None) -> None:
        """Go on with a run that has ended."""
        limits = {"tol": tol, "max_evals": max_evals, "rarest": rarest, "max_failed": max_failed}
        self._call("continue", *flags(limits), "--", name)

    def result(self, name: str, out: str | os.PathLike[str] | None = None, *, overwrite: bool = False) -> Result:
        """Wait for a run to end and return its results, whose files are kept if `out` names a folder.

        Ctrl-C ends the wait and leaves the run going.
        """
        try:
            self._call("watch", "--", name)
        except RunFailed as failure:
            if self.status(name)["status"] != "cancelled":
                with contextlib.suppress(RunFailed, ValueError):
                    failure.result = self._fetch(name, out, overwrite)
                raise
        return self._fetch(name, out, overwrite)

    def _fetch(self, name: str, out: str | os.PathLike[str] | None, overwrite: bool) -> Result:
        with tempfile.TemporaryDirectory(prefix="sglscv-") as temporary:
            folder = Path(temporary if out is None else out)
            self._call("fetch-result", *flags({"out": folder, "overwrite": overwrite}), "--", name)
            return dataclasses.replace(Result.load(folder), folder=None if out is None else folder)

    def _call(self, command: str, *arguments: str) -> str:
        with Optimizer([command, *self._flags, *arguments], {**os.environ, **self._secrets}) as optimizer:
            if optimizer.wait() != 0:
                raise optimizer.error()
        return "".join(optimizer.output)
