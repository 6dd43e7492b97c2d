"""Serving a cost to optimizers elsewhere."""
from __future__ import annotations

import contextlib
import hashlib
import inspect
import logging
import os
import signal
import sys
import threading
from pathlib import Path
from typing import Any, Callable, Iterator

import grpc

from . import _solvers
from ._cost import Cost
from ._problem import Problem
from ._replica import MAX_REQUEST_MIB, Replica

File = str | os.PathLike[str]


def serve(cost: Cost, *, listen: str = "127.0.0.1:50051", workers: int = 1, token: str | None = None,
          tls_cert: File | None = None, tls_key: File | None = None, tls_client_ca: File | None = None,
          max_request_mib: int = MAX_REQUEST_MIB, drain_timeout: float = 30,
          ready: Callable[[str], None] | None = None, stop: threading.Event | None = None, **problem: Any) -> None:
    """Offer cost as a replica for `optimizer run --oracle HOST:PORT`, until SIGTERM or Ctrl-C.

    `problem` holds the keywords of `Problem`. Its `version` defaults to a hash of cost's own source,
    which cannot see its data or what it calls.

    listen: HOST:PORT. Port 0 takes a free one.
    workers: Forked processes, each of which solves one y at a time. With 0 the calling thread solves; the
        replica then promises no heartbeat, and cannot end a solve that hangs.
    token: What clients must send. It defaults to SGLSCV_TOKEN, or the content of SGLSCV_TOKEN_FILE.
    tls_cert, tls_key, tls_client_ca: PEM files, as for `oracle serve`, and with the same variables as defaults.
    drain_timeout: Seconds that open calls get after the first signal. A second one ends them at once.
    ready: Is called with the address once the replica listens. By default that is printed.
    stop: Setting it acts as a signal does, for a replica that runs in a thread.
    """
    if not listen.rpartition(":")[0] or not listen.rpartition(":")[2].isdigit():
        raise ValueError(f"listen is {listen!r}; expected HOST:PORT, such as 0.0.0.0:50051 for every interface")
    if not 1 <= max_request_mib <= 2047:
        raise ValueError(f"max_request_mib is {max_request_mib}; expected 1 to 2047")
    costs = [cost, *(getattr(level, "cost", None) for level in problem.get("levels") or ())]
    problem.setdefault("version", "".join(map(_source_hash, costs)))
    described = Problem(**problem)
    message, credentials, token = described._message(), _tls(tls_cert, tls_key, tls_client_ca), _token(token)
    stop = stop or threading.Event()
    with contextlib.ExitStack() as stack:
        solver = _solvers.start(described._solve(cost), workers)
        stack.callback(solver.close)
        stack.enter_context(_on_signals(stop))
        replica = Replica(message, solver, listen, token=token, credentials=credentials, on_bug=_log_bug,
                          max_request_mib=max_request_mib)
        stack.callback(replica.stop)
        (ready or _announce)(replica.address)
        while not stop.is_set():
            solver.attend()
        drained = replica.drain(drain_timeout)
        while not drained.is_set():
            solver.attend()


def _announce(address: str) -> None:
    print("sglscv: listening on", address, file=sys.stderr, flush=True)


def _log_bug(bug: Exception) -> None:
    logging.getLogger("sglscv").error("cost raised an exception", exc_info=bug)


@contextlib.contextmanager
def _on_signals(stop: threading.Event) -> Iterator[None]:
    def handle(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    numbers = [signal.SIGINT, signal.SIGTERM] if threading.current_thread() is threading.main_thread() else []
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def _source_hash(cost: Any) -> str:
    cost = getattr(cost, "func", cost)  # of a functools.partial
    try:
        source = inspect.getsource(cost if inspect.isroutine(cost) else type(cost))
    except (OSError, TypeError):
        return ""
    return hashlib.sha256(source.encode(errors="replace")).hexdigest()


def _token(token: str | None) -> str:
    if token is None:
        path = os.environ.get("SGLSCV_TOKEN_FILE")
        token = Path(path).read_text("utf-8-sig") if path else os.environ.get("SGLSCV_TOKEN") or None
    if token is None:
        return ""
    token = token.strip()
    if not token or not all("!" <= character <= "~" for character in token):
        raise ValueError("the token must be one word of printable ASCII, and not empty")
    return token


def _tls(cert: File | None, key: File | None, client_ca: File | None) -> grpc.ServerCredentials | None:
    def read(path: File | None, variable: str) -> bytes | None:
        path = path or os.environ.get(variable)
        return Path(path).read_bytes() if path else None

    chain, secret = read(cert, "SGLSCV_TLS_CERT"), read(key, "SGLSCV_TLS_KEY")
    authorities = read(client_ca, "SGLSCV_TLS_CLIENT_CA")
    if chain is None and secret is None and authorities is None:
        return None
    if not chain or not secret or authorities == b"":
        raise ValueError("TLS needs both tls_cert and tls_key, and none of its files may be empty")
    return grpc.ssl_server_credentials([(secret, chain)], authorities, require_client_auth=authorities is not None)
