"""Running one `optimizer` command against a cost in this program."""
from __future__ import annotations

import contextlib
import os
import secrets
import threading
from typing import Any, Callable, Sequence

from ._cost import Answer, Vector
from ._programs import Optimizer
from ._replica import Replica
from ._solvers import Solver


def run(arguments: Sequence[str], problem: Any, solver: Solver, *,
        on_answer: Callable[[Vector, Vector, int, Answer], None] = lambda u, y, level, answer: None,
        watch: Callable[[Optimizer], None] = lambda optimizer: None) -> Optimizer:
    """Return the command once it has ended. A bug in the cost is raised here, after the command has."""
    bugs: list[Exception] = []
    ending = threading.Event()

    def on_bug(bug: Exception) -> None:
        bugs.append(bug)
        ending.set()

    # Other users of this machine can reach a port on loopback.
    token = secrets.token_hex(16)
    # The variables of the user's own commands are not meant for this one.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("SGLSCV_")}
    environment["SGLSCV_ORACLE_TOKEN"] = token
    with contextlib.ExitStack() as stack:
        replica = Replica(problem, solver, "127.0.0.1:0", token=token, on_bug=on_bug, on_answer=on_answer,
                          max_request_mib=2047)
        stack.callback(replica.stop)
        optimizer = Optimizer([*arguments, "--oracle=" + replica.address], environment, replica.address, ending)
        stack.enter_context(optimizer)
        while optimizer.running() and not bugs:
            solver.attend()
            watch(optimizer)
    if bugs:
        raise bugs[0]
    return optimizer
