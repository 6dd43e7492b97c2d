"""Where solves run: on the caller's own thread, or in worker processes."""
from __future__ import annotations

import concurrent.futures
import operator
import pickle
import queue
import time
import traceback
from multiprocessing.connection import Connection
from typing import Callable, Protocol

from ._cost import Answer, Solve, Vector
from ._errors import SolveFailed
from ._forkserver import ForkServer

# Seconds between looks at whether an answer is still wanted.
POLL = 0.05


class Abandoned(Exception):
    """Nobody waits for the answer any more."""


class Solver(Protocol):
    capacity: int
    # True if no solve can hold this process's global lock.
    responsive: bool

    def solve(self, u: Vector, y: Vector, level: int, wanted: Callable[[], bool]) -> Answer:
        """Return or raise what the cost does. Any thread may call it."""

    def attend(self) -> None:
        """Lend the calling thread for a moment, or for one solve."""

    def close(self) -> None:
        """End every process."""


def start(solve: Solve, workers: int) -> Solver:
    if operator.index(workers) < 0:
        raise ValueError(f"workers must be a number of processes, or 0 to solve in this one; it is {workers!r}")
    if workers == 0:
        return InThread(solve)
    return Workers(solve, workers)


class InThread:
    """Solves on the thread that attends, where a debugger, Ctrl-C and libraries that are not thread-safe all work."""

    capacity, responsive = 1, False

    def __init__(self, solve: Solve) -> None:
        self._solve = solve
        self._jobs: queue.SimpleQueue[tuple[Vector, Vector, int, concurrent.futures.Future[Answer]]]
        self._jobs = queue.SimpleQueue()

    def solve(self, u: Vector, y: Vector, level: int, wanted: Callable[[], bool]) -> Answer:
        future: concurrent.futures.Future[Answer] = concurrent.futures.Future()
        self._jobs.put((u, y, level, future))
        while not concurrent.futures.wait([future], POLL).done:
            if not wanted():
                future.cancel()
                raise Abandoned
        return future.result()

    def attend(self) -> None:
        try:
            u, y, level, future = self._jobs.get(timeout=POLL)
        except queue.Empty:
            return
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(self._solve(u, y, level))
            except Exception as error:
                future.set_exception(error)

    def close(self) -> None:
        pass


class Workers:
    """Solves in forked processes. One that crashes, or whose answer is no longer wanted, is replaced."""

    responsive = True

    def __init__(self, solve: Solve, count: int) -> None:
        self.capacity = count
        self._forks = ForkServer(lambda connection: _work(solve, connection))
        # None stands for a worker that is yet to be started.
        self._idle: queue.SimpleQueue[tuple[int, Connection] | None] = queue.SimpleQueue()
        for _ in range(count):
            self._idle.put(None)

    def solve(self, u: Vector, y: Vector, level: int, wanted: Callable[[], bool]) -> Answer:
        worker = self._take(wanted)
        try:
            pid, connection = worker = worker or self._forks.start()
            try:
                connection.send((u, y, level))
                while not connection.poll(POLL):
                    if not wanted():
                        raise Abandoned
                answer, error, trace = connection.recv()
            except (Abandoned, EOFError, OSError) as cause:
                worker = None
                connection.close()
                ending = self._forks.end(pid)
                raise cause if isinstance(cause, Abandoned) else SolveFailed(f"the worker process {ending}") from None
        finally:
            self._idle.put(worker)
        if error is not None:
            raise error from WorkerTraceback("\n" + trace)
        return answer

    def _take(self, wanted: Callable[[], bool]) -> tuple[int, Connection] | None:
        while wanted():
            try:
                return self._idle.get(timeout=POLL)
            except queue.Empty:
                continue
        raise Abandoned

    def attend(self) -> None:
        time.sleep(POLL)

    def close(self) -> None:
        self._forks.close()
        while not self._idle.empty():
            if worker := self._idle.get():
                worker[1].close()


class WorkerTraceback(Exception):
    """Where in a worker process an exception came from."""


def _work(solve: Solve, connection: Connection) -> None:
    while True:
        try:
            u, y, level = connection.recv()
        except EOFError:
            return
        try:
            reply = (solve(u, y, level), None, "")
        except BaseException as error:
            connection.send((None, _portable(error), traceback.format_exc()))
        else:
            connection.send(reply)


def _portable(error: BaseException) -> Exception:
    """Return error, or a stand-in if it would not survive the way to the parent."""
    try:
        if isinstance(error, Exception) and str(pickle.loads(pickle.dumps(error))) == str(error):
            return error
    except Exception:
        pass
    if isinstance(error, SolveFailed):
        return SolveFailed(str(error))
    return RuntimeError(f"{type(error).__name__}: {error}")
