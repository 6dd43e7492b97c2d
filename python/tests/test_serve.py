import os
import re
import signal
import subprocess
from pathlib import Path

import grpc
import pytest

import sglscv
from models import MINIMIZER, error, eventually
from sglscv import _protocol

# Solves wait while the file "hold" exists, without letting go of Python's global lock.
REPLICA = """
    import ctypes, os, sys, sglscv
    sys.path.append({tests!r})
    from models import BOWL, bowl
    def cost(u, y):
        while os.path.exists("hold"):
            open("held", "w").close()
            ctypes.PyDLL(None).usleep(20000)
        if u[0] == 13:
            raise KeyError("unlucky")
        if u[0] == 14:
            raise sglscv.SolveFailed("diverged")
        return bowl(u, y)
    sglscv.serve(cost, **BOWL, **{{"listen": "127.0.0.1:0", **{options!r}}})
"""


@pytest.fixture
def replica(start, leftovers):
    started = []

    def replica(**options):
        process = start(REPLICA.format(tests=os.path.dirname(__file__), options=options))
        process.address = process.stderr.readline().split()[-1]
        started.append(process)
        return process

    yield replica
    for process in started:
        process.terminate()
        process.wait()


def optimizer(*arguments):
    return subprocess.run(["optimizer", *arguments], capture_output=True, text=True)


def method(address, name):
    return grpc.insecure_channel(address).unary_unary(
        f"/{_protocol.SERVICE}/{name}", lambda request: request.SerializeToString(),
        getattr(_protocol, name + "Response").FromString)


def request(first=0.0):
    return _protocol.EvaluateRequest(u=[first, 0, 0], samples=[{"y": [1.5]}])


def test_replicas_pass_the_check_and_serve_a_run(replica):
    addresses = replica(workers=2).address + "," + replica(workers=0).address
    checked = optimizer("check", "--strict", "--oracle", addresses)
    assert checked.returncode == 0, checked.stdout
    assert optimizer("run", "--oracle", addresses, "--out", "run").returncode == 0
    assert error(sglscv.Result.load("run").control) < 1e-4


def test_a_token_guards_all_but_health(replica, monkeypatch):
    monkeypatch.setenv("SGLSCV_TOKEN", "secret")
    address = replica().address
    assert subprocess.run(["oracle", "health", "--listen", address]).returncode == 0
    for token, message in ("", "needs a bearer token"), ("wrong", "token is wrong"):
        with pytest.raises(grpc.RpcError) as info:
            method(address, "Evaluate")(request(), metadata=[("authorization", "Bearer " + token)] if token else [])
        assert info.value.code() == grpc.StatusCode.UNAUTHENTICATED and message in info.value.details()
    assert optimizer("check", "--oracle", address, "--oracle-token", "secret").returncode == 0


def test_mutual_tls(replica):
    subprocess.run("openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test "
                   "-addext subjectAltName=IP:127.0.0.1".split(), check=True, capture_output=True)
    address = replica(tls_cert="cert.pem", tls_key="key.pem", tls_client_ca="cert.pem").address
    check = ["check", "--oracle", address, "--oracle-tls-ca", "cert.pem"]
    assert optimizer(*check).returncode != 0
    assert optimizer(*check, "--oracle-tls-cert", "cert.pem", "--oracle-tls-key", "key.pem").returncode == 0


def test_a_busy_replica_answers_sheds_and_drains(replica):
    process = replica()
    evaluate, describe = method(process.address, "Evaluate"), method(process.address, "Describe")
    Path("hold").touch()
    calls = [evaluate.future(request()) for _ in range(6)]
    eventually(lambda: Path("held").exists() and any(call.done() for call in calls))
    summary = describe(_protocol.DescribeRequest(summary_only=True))
    assert summary.answers_while_busy and summary.capacity == 1 and not summary.HasField("problem")

    process.send_signal(signal.SIGTERM)
    eventually(lambda: subprocess.run(["oracle", "health", "--listen", process.address]).returncode != 0)
    Path("hold").unlink()
    assert sorted(call.code().name for call in calls) == ["OK"] * 5 + ["RESOURCE_EXHAUSTED"]
    assert process.wait() == 0


def test_a_drain_has_an_end(replica):
    process = replica(drain_timeout=0.1)
    Path("hold").touch()
    evaluate = method(process.address, "Evaluate")
    call = evaluate.future(request())
    eventually(Path("held").exists)
    process.terminate()
    assert process.wait() == 0 and call.code() != grpc.StatusCode.OK


def test_a_bug_is_told_from_a_failure_and_the_replica_stays(replica):
    process = replica(workers=0)
    evaluate = method(process.address, "Evaluate")
    failure = evaluate(request(14)).evaluations[0].failure
    assert (failure.message, failure.fatal) == ("diverged", False)
    Path("start.csv").write_text("u\n13\n0\n0\n")
    run = optimizer("run", "--oracle", process.address, "--initial", "start.csv")
    assert run.returncode == 1 and 'raise KeyError("unlucky")' in run.stderr
    assert not evaluate(request()).evaluations[0].HasField("failure")
    process.terminate()
    assert process.stderr.read().count("cost raised an exception") == 1


def test_a_port_that_is_taken_is_refused(replica):
    with pytest.raises(OSError, match="cannot listen"):
        sglscv.serve(print, size=1, listen=replica().address)


def test_the_client_submits_extends_and_cancels(replica, start):
    service = start(["optimizer", "serve", "--oracle", replica().address, "--data", "data", "--listen", "127.0.0.1:0",
                     "--token", "secret"])
    address = next(found[1] for line in service.stderr if (found := re.search(r"listening address=(\S+)", line)))
    client = sglscv.Client(address, token="secret")
    assert client.runs() == []
    name = client.submit(tol=1e-2, initial=2 * MINIMIZER)
    assert error(client.result(name).control) < 1e-2
    client.resume(name, tol=1e-9)
    assert error(client.result(name, "fetched").control) < 1e-9 and Path("fetched/report.html").exists()

    client.submit("unlucky", initial=[13, 0, 0])
    with pytest.raises(sglscv.RunFailed, match="KeyError"):
        client.result("unlucky")
    Path("hold").touch()
    client.submit("stuck")
    eventually(Path("held").exists)
    client.cancel("stuck")
    assert client.result("stuck").status == "interrupted"
    client.delete("unlucky")
    assert [run["status"] for run in client.runs()] == ["converged", "cancelled"]
    with pytest.raises(ValueError, match="missing"):
        client.status("missing")
    with pytest.raises(ValueError, match="token"):
        sglscv.Client(address, token="wrong").runs()
