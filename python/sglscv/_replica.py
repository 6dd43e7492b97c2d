"""A gRPC server for one problem."""
from __future__ import annotations

import hmac
import secrets
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Callable

import grpc
import numpy as np
from google.protobuf import wrappers_pb2  # type: ignore[import]

from . import _protocol
from ._cost import Answer, Vector
from ._errors import SolveFailed
from ._solvers import Abandoned, Solver, WorkerTraceback

# These limits are those of `oracle serve`.
MAX_REQUEST_MIB = 128
MAX_SAMPLES = 1 << 16
MAX_REPLY_NUMBERS = 1 << 26
CALLS_PER_WORKER = 5
# Threads that no solve can take, so that Describe and health checks are always answered.
SPARE_THREADS = 4
MAX_MESSAGE_CHARACTERS = 4000

HEALTH_CHECK = "/grpc.health.v1.Health/Check"
SERVING, NOT_SERVING = 1, 2


class Replica(grpc.GenericRpcHandler):
    """Serves from construction until stop. on_bug gets each exception of the cost other than SolveFailed."""

    def __init__(self, problem: Any, solver: Solver, listen: str, *, token: str,
                 on_bug: Callable[[Exception], None],
                 on_answer: Callable[[Vector, Vector, int, Answer], None] = lambda u, y, level, answer: None,
                 credentials: grpc.ServerCredentials | None = None, max_request_mib: int = MAX_REQUEST_MIB) -> None:
        self._problem, self._solver, self._token = problem, solver, token
        self._on_bug, self._on_answer = on_bug, on_answer
        self._id, self._health = secrets.token_hex(16), SERVING
        calls = CALLS_PER_WORKER * solver.capacity
        self._calls = threading.Semaphore(calls)
        self._threads = ThreadPoolExecutor(calls + SPARE_THREADS, "sglscv")
        options = [
            ("grpc.max_receive_message_length", max_request_mib << 20),
            ("grpc.so_reuseport", 0),  # or a second server would share the port in silence
            ("grpc.keepalive_permit_without_calls", 1),
            ("grpc.http2.min_ping_interval_without_data_ms", 5000),
        ]
        if solver.responsive:  # notice a client that has vanished, which ends its solves
            options += [("grpc.keepalive_time_ms", 30_000), ("grpc.http2.max_pings_without_data", 0)]
        self._server = grpc.server(self._threads, handlers=[self], options=options)
        try:
            port = (self._server.add_secure_port(listen, credentials) if credentials
                    else self._server.add_insecure_port(listen))
        except RuntimeError:
            raise OSError(f"cannot listen on {listen}: the port is taken, the address is not this machine's, "
                          "or the TLS files do not fit") from None
        self.address = f"{listen.rpartition(':')[0]}:{port}"
        self._server.start()

    def drain(self, seconds: float) -> threading.Event:
        """Take no more calls. The event is set once the open ones have ended, or have had so long."""
        self._health = NOT_SERVING
        return self._server.stop(seconds)

    def stop(self) -> None:
        self._server.stop(None).wait()
        self._threads.shutdown()

    def service(self, call: grpc.HandlerCallDetails) -> grpc.RpcMethodHandler | None:
        if call.method == HEALTH_CHECK:
            # These two wrappers have the fields of the health protocol's messages.
            return _unary(self._check_health, wrappers_pb2.StringValue)
        if refusal := self._refusal(dict(call.invocation_metadata).get("authorization")):
            # As a stream, so that the request is never read.
            return grpc.stream_unary_rpc_method_handler(
                lambda _, context: context.abort(grpc.StatusCode.UNAUTHENTICATED, refusal))
        if call.method == f"/{_protocol.SERVICE}/Describe":
            return _unary(self._describe, _protocol.DescribeRequest)
        if call.method == f"/{_protocol.SERVICE}/Evaluate":
            return _unary(self._evaluate, _protocol.EvaluateRequest)
        if call.method == f"/{_protocol.SERVICE}/EvaluateLevel":
            return _unary(self._evaluate_level, _protocol.EvaluateLevelRequest)
        return None

    def _refusal(self, authorization: str | None) -> str:
        if not self._token:
            return ""
        if authorization is None:
            return "this server needs a bearer token"
        scheme, _, given = authorization.partition(" ")
        right = hmac.compare_digest(given.encode(errors="replace"), self._token.encode())
        return "" if right and scheme.lower() == "bearer" else "the bearer token is wrong"

    def _check_health(self, request: Any, context: grpc.ServicerContext) -> Any:
        if request.value not in ("", _protocol.SERVICE):
            context.abort(grpc.StatusCode.NOT_FOUND, "unknown service")
        return wrappers_pb2.Int32Value(value=self._health)

    def _find(self, name: str, context: grpc.ServicerContext) -> None:
        if name not in ("", self._problem.name):
            context.abort(grpc.StatusCode.NOT_FOUND,
                          f"unknown problem {name!r:.200}; this server has {self._problem.name!r}")

    def _describe(self, request: Any, context: grpc.ServicerContext) -> Any:
        self._find(request.problem, context)
        return _protocol.DescribeResponse(
            problem=None if request.summary_only else self._problem,
            problems=[{"name": self._problem.name, "fingerprint": self._problem.fingerprint}],
            capacity=self._solver.capacity, replica_id=self._id, answers_while_busy=self._solver.responsive)

    def _evaluate_level(self, request: Any, context: grpc.ServicerContext) -> Any:
        if not 1 <= request.level <= len(self._problem.levels):
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, f"there is no coarser level {request.level}")
        return self._evaluate(request, context, request.level)  # the two replies have the same fields

    def _evaluate(self, request: Any, context: grpc.ServicerContext, level: int = 0) -> Any:
        u, ys = self._read(request, context, _protocol.sizes(self._problem)[level])
        if not self._calls.acquire(blocking=False):
            context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "the queue is full")
        reply = _protocol.EvaluateResponse()
        try:
            for y in ys:
                self._solve(u, y, level, context, reply.evaluations.add())
                if reply.evaluations[-1].failure.fatal:
                    reply.evaluations.extend([reply.evaluations[-1]] * (len(ys) - len(reply.evaluations)))
                    break
        except Abandoned:
            context.abort(grpc.StatusCode.CANCELLED, "the call was cancelled")
        finally:
            self._calls.release()
        return reply

    def _read(self, request: Any, context: grpc.ServicerContext, size: int) -> tuple[Vector, list[Vector]]:
        problem = self._problem
        self._find(request.problem, context)
        if request.fingerprint not in ("", problem.fingerprint):
            context.abort(grpc.StatusCode.FAILED_PRECONDITION,
                          f"the fingerprint here is {problem.fingerprint!r}, not {request.fingerprint!r:.200}")
        limit = max(1, min(MAX_SAMPLES, MAX_REPLY_NUMBERS // size))
        if len(request.samples) > limit:
            context.abort(grpc.StatusCode.INVALID_ARGUMENT,
                          f"the call has {len(request.samples)} samples; for this problem the limit is {limit}")

        def vector(name: str, numbers: Any, size: int) -> Vector:
            array = np.fromiter(numbers, np.float64, len(numbers))
            if len(array) != size or not np.isfinite(array).all():
                context.abort(grpc.StatusCode.INVALID_ARGUMENT,
                              f"{name} has {len(array)} entries, expected {size} finite ones")
            return array

        return vector("u", request.u, size), [
            vector("y", sample.y, len(problem.parameters)) for sample in request.samples]

    def _solve(self, u: Vector, y: Vector, level: int, context: grpc.ServicerContext, evaluation: Any) -> None:
        try:
            if not context.is_active():
                raise Abandoned
            answer = self._solver.solve(u, y, level, context.is_active)
            self._on_answer(u, y, level, answer)
        except Abandoned:
            raise
        except SolveFailed as failure:
            evaluation.failure.message = _shortened(str(failure) or "the solver failed")
        except Exception as bug:
            self._on_bug(bug)
            trace = bug.__cause__ if isinstance(bug.__cause__, WorkerTraceback) else None
            evaluation.failure.message = _shortened(str(trace or "".join(traceback.format_exception(bug))))
            evaluation.failure.fatal = True
        else:
            evaluation.value = answer[0]
            evaluation.gradient.extend(answer[1].tolist())


def _unary(method: Callable[[Any, grpc.ServicerContext], Any], request: Any) -> grpc.RpcMethodHandler:
    return grpc.unary_unary_rpc_method_handler(method, request.FromString, lambda reply: reply.SerializeToString())


def _shortened(message: str) -> str:
    return message.strip()[-MAX_MESSAGE_CHARACTERS:].encode(errors="replace").decode()
