"""A process that forks workers, and outlives its parent just long enough to end them.

Forking gives a worker the user's closures, meshes and compiled forms, none of which need pickle.
The server is forked before gRPC starts its threads, so it can safely replace a worker later.
"""
from __future__ import annotations

import contextlib
import gc
import multiprocessing
import os
import random
import signal
import sys
import threading
import traceback
from multiprocessing import reduction
from multiprocessing.connection import Connection
from typing import Callable, NoReturn

import numpy as np

Work = Callable[[Connection], None]


class ForkServer:
    def __init__(self, work: Work) -> None:
        self._lock = threading.Lock()
        self._control, theirs = multiprocessing.Pipe()
        _flush()  # or each child would print it again
        parent, self._pid = os.getpid(), os.fork()
        if self._pid == 0:
            self._control.close()
            _exit_after(lambda: _serve(theirs, work, parent))
        theirs.close()

    def start(self) -> tuple[int, Connection]:
        """Return a new worker's process id, and the other end of its connection."""
        ours, theirs = multiprocessing.Pipe()
        with self._lock, theirs:
            self._control.send("start")
            reduction.send_handle(self._control, theirs.fileno(), self._pid)
            return self._control.recv(), ours

    def end(self, pid: int) -> str:
        """End a worker with all that it started, and say how it ended."""
        with self._lock:
            self._control.send(pid)
            code = self._control.recv()
        return f"was ended by {signal.Signals(-code).name}" if code < 0 else f"exited with status {code}"

    def close(self) -> None:
        with self._lock, self._control, contextlib.suppress(OSError):
            self._control.send("close")
        with contextlib.suppress(ChildProcessError):
            os.waitpid(self._pid, 0)


def _serve(control: Connection, work: Work, parent: int) -> None:
    # Ctrl-C, and a batch system's SIGTERM to every process, are for the parent to act on.
    os.setsid()
    signal.set_wakeup_fd(-1)
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda *_: None)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    workers, forks = set(), 0
    try:
        while os.getppid() == parent:
            if not control.poll(0.5):
                continue
            request = control.recv()
            if request == "close":
                return
            if request == "start":
                forks += 1
                workers.add(pid := _fork(control, work, forks))
                control.send(pid)
            else:
                workers.remove(request)
                control.send(_end(request))
    except (EOFError, ConnectionError):
        pass
    finally:
        for pid in workers:
            _end(pid)


def _fork(control: Connection, work: Work, number: int) -> int:
    with Connection(reduction.recv_handle(control)) as connection:
        os.set_inheritable(connection.fileno(), False)
        pid = os.fork()
        if pid == 0:
            control.close()
            _exit_after(lambda: _begin(work, connection, number))
    os.setpgid(pid, pid)  # before it gets any work
    return pid


def _begin(work: Work, connection: Connection, number: int) -> None:
    # A worker is killed, not asked to exit, so its prints must not wait in a buffer.
    with contextlib.suppress(AttributeError, ValueError):
        getattr(sys.stdout, "reconfigure")(line_buffering=True)
    # One thread each: the workers fill the cores, and GNU OpenMP hangs if a forked child uses more.
    with contextlib.suppress(ImportError):
        import threadpoolctl
        threadpoolctl.threadpool_limits(1)
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)
    _part_streams(number)
    work(connection)


def _part_streams(number: int) -> None:
    """Reseed each inherited generator from its own state and the worker's number.

    Otherwise all workers of a simulator with noise of its own would repeat one stream.
    """
    for thing in gc.get_objects():
        # isinstance would ask a lazy proxy for its class, and so wake it.
        if issubclass(type(thing), np.random.BitGenerator):
            thing.state = type(thing)([int(thing.random_raw()), number]).state
        elif type(thing) is random.Random:
            thing.seed(f"{thing.random()} {number}")


def _end(pid: int) -> int:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def _exit_after(body: Callable[[], None]) -> NoReturn:
    """Keep a child from returning into the user's program, or running its exit handlers."""
    status = 1
    try:
        body()
        status = 0
    except BaseException:
        traceback.print_exc()
    finally:
        _flush()
        os._exit(status)


def _flush() -> None:
    for stream in sys.stdout, sys.stderr:
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()
