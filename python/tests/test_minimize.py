import html
import os
import re
import signal
import threading
import traceback
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, sparse, stats

import sglscv
from models import BOWL, MINIMIZER, TARGET, bowl, error, eventually


def counted(cost):
    """Count in a file, which workers share."""
    def counting(u, y):
        with open("solves", "a") as file:
            print(os.getpid(), file=file)
        return cost(u, y)
    return counting


def solvers():
    return Path("solves").read_text().split()


def test_one_call_finds_the_minimizer_and_leaves_no_files(monkeypatch, capfd):
    monkeypatch.setenv("SGLSCV_ORACLE_TLS", "true")  # meant for the user's other runs
    threads = []

    def cost(u, y):
        threads.append(threading.current_thread())
        answer = bowl(u, y)
        u[:] = y[:] = np.nan  # which must not reach the next solve
        return answer

    found = sglscv.minimize(cost, **BOWL, tol=1e-7)
    assert found.status == "converged" and error(found.control) < 1e-7
    assert found.objective == pytest.approx(TARGET @ TARGET / 56, rel=1e-4)
    assert threads == [threading.main_thread()] * found.evaluations
    assert found.history["evaluations"][-1] == found.evaluations
    assert os.listdir() == [] and found.folder is None and capfd.readouterr() == ("", "")
    assert html.unescape(re.search('srcdoc="([^"]+)"', found._repr_html_())[1]) == found.report


def test_the_improvement_over_the_start_is_told():
    found = sglscv.minimize(bowl, **BOWL)
    assert found.improvement == found.summary["improvement"] > found.improvement_error > 0
    spent = sglscv.minimize(bowl, **BOWL, max_evals=2)
    assert spent.improvement == spent.improvement_error == 0 and "a larger budget" in " ".join(spent.notes)
    assert np.isnan(sglscv.minimize(bowl, **BOWL, method="sgd", max_evals=200).improvement)


def test_workers_share_the_solves_and_give_the_same_bits():
    alone = sglscv.minimize(bowl, **BOWL, batch=4, seed=3)
    shared = sglscv.minimize(counted(bowl), **BOWL, batch=4, seed=3, workers=2)
    assert shared.control.tolist() == alone.control.tolist()
    assert len(set(solvers())) == 2 and str(os.getpid()) not in solvers()


def test_workers_do_not_repeat_each_others_noise():
    rng = np.random.default_rng(0)

    def noisy(u, y):
        with open("noise", "a") as file:
            print(rng.normal(), np.random.normal(), file=file)
        return bowl(u, y)

    sglscv.minimize(noisy, **BOWL, batch=4, max_evals=60, workers=2)
    draws = Path("noise").read_text().split()
    assert len(set(draws)) == len(draws) >= 100


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_matrix, sparse.dia_matrix, sparse.csc_array, np.array])
def test_the_mass_matrix_measures_the_error(form):
    mass = np.array([[2, 1, 0], [1, 4, 1], [0, 1, 20]])
    found = sglscv.minimize(bowl, **BOWL, mass=form(mass), nodes=[0, 0.5, 1], cells=[[0, 1], [1, 2]], max_evals=30,
                            method="gd", options={"quadrature": "gauss:2", "step": 1})
    # The first gradient is M⁻¹ E[-k target], and its norm is in M.
    assert found.history["gradient_norm"][0] == pytest.approx(1.5 * np.sqrt(TARGET @ np.linalg.solve(mass, TARGET)))


@pytest.mark.parametrize("bounds", [
    (-1, [np.inf, None, 1.5]), [(-1, None), (-1, None), (None, 1.5)], optimize.Bounds(-1, [9, 9, 1.5])])
def test_bounds_in_each_usual_form(bounds):
    found = sglscv.minimize(bowl, **BOWL, bounds=bounds)
    assert error(found.control, [9 / 14, -1, 1.5]) < 1e-4


def test_a_start_and_names_reach_the_run():
    first = []
    found = sglscv.minimize(lambda u, y: (first.append(u), bowl(u, y))[1], parameters=BOWL["parameters"],
                            initial=[5, 6, 7], names=["u", 'a, "b"', "=c"], scales=2, out="run")
    assert first[0].tolist() == [5, 6, 7] and error(found.control) < 1e-4
    assert sglscv.Result.load("run").control.tolist() == found.control.tolist()


def test_a_control_beyond_grpcs_default_message_size():
    def cost(u, y):
        return (y[0] * u - 1) @ (y[0] * u - 1) / 2, y[0] * (y[0] * u - 1)

    found = sglscv.minimize(cost, size=600_000, parameters=BOWL["parameters"], method="gd", max_evals=4,
                            options={"quadrature": "gauss:2", "step": 3 / 7})
    assert np.allclose(found.control, 9 / 14)


@pytest.mark.parametrize("workers", [0, 2])
def test_differences_count_every_solve(workers):
    found = sglscv.minimize(counted(lambda u, y: float(f"{bowl(u, y)[0]:.8g}")), **BOWL, differences=True,
                            workers=workers)
    assert found.status == "converged" and error(found.control) < 1e-4
    # A solve that lags may be copied to an idle worker.
    assert len(solvers()) >= found.evaluations if workers else len(solvers()) == found.evaluations


class Unpicklable(Exception):
    def __init__(self, a, b):
        super().__init__(f"{a} and {b}")


@pytest.mark.parametrize("workers, raised, caught", [
    (0, ZeroDivisionError("oops"), ZeroDivisionError), (2, ZeroDivisionError("oops"), ZeroDivisionError),
    (1, Unpicklable("oops", 2), RuntimeError), (1, SystemExit("oops"), RuntimeError)])
def test_a_bug_comes_with_its_traceback_and_the_run_resumes(workers, raised, caught, caplog):
    def faulty(u, y):
        if len(solvers()) > 12:
            raise raised
        return bowl(u, y)

    with pytest.raises(caught, match="oops") as info:
        sglscv.minimize(counted(faulty), **BOWL, tol=1e-8, batch=1, workers=workers)
    text = "".join(traceback.format_exception(info.value))
    assert "in faulty\n    raise raised" in text and "oops" not in caplog.text
    folder = re.search("out='(.+)', resume=True", text)[1]
    found = sglscv.minimize(bowl, **BOWL, out=folder, resume=True)
    assert found.control.tolist() == sglscv.minimize(bowl, **BOWL, tol=1e-8, batch=1).control.tolist()


@pytest.mark.parametrize("workers, fail, message", [
    (0, lambda: (_ for _ in ()).throw(sglscv.SolveFailed("Newton diverged")), "Newton diverged"),
    (0, lambda: (np.nan, TARGET), "the cost is nan"),
    (1, lambda: os.kill(os.getpid(), signal.SIGKILL), "the worker process was ended by SIGKILL")])
def test_a_solver_that_always_fails_ends_the_run(workers, fail, message):
    with pytest.raises(sglscv.RunFailed, match=message):
        sglscv.minimize(lambda u, y: fail(), **BOWL, workers=workers)
    assert os.listdir() == []


def test_max_failed_allows_for_failures_but_not_for_bugs():
    def cost(u, y):
        if y[0] > 1.95:
            raise raised
        return bowl(u, y)

    raised = sglscv.SolveFailed("mesh inverted")
    with pytest.raises(sglscv.RunFailed, match="mesh inverted"):
        sglscv.minimize(cost, **BOWL)
    found = sglscv.minimize(cost, **BOWL, max_failed=0.2, tol=1e-2)
    # E[k] / E[k²] for k uniform on [1, 1.95].
    assert error(found.control, TARGET * 1.475 / (1.475**2 + 0.95**2 / 12)) < 1e-2
    raised = KeyError("typo")
    with pytest.raises(KeyError):
        sglscv.minimize(cost, **BOWL, max_failed=0.2, tol=1e-2)


def test_a_run_that_failures_stopped_resumes_into_max_failed():
    def cost(u, y):
        if y[0] > 1.8:
            raise sglscv.SolveFailed("mesh inverted")
        return bowl(u, y)

    with pytest.raises(sglscv.RunFailed) as caught:
        sglscv.minimize(cost, **BOWL, tol=1e-2, out="run")
    assert caught.value.result.verdict["resume_with"][0].startswith("--max-failed=")
    found = sglscv.minimize(cost, **BOWL, tol=1e-2, out="run", resume=True, max_failed=0.5)
    assert error(found.control, TARGET * 1.4 / (1.4**2 + 0.8**2 / 12)) < 3e-2
    assert found.verdict["failures"]["probability"] == pytest.approx(0.2, abs=0.08)


def test_a_risk_changes_the_answer():
    # For a standard normal y, the cost (u - 1)²/2 + u y has the variance u².
    found = sglscv.minimize(lambda u, y: ((u - 1) @ (u - 1) / 2 + u @ y, u - 1 + y), size=1,
                            parameters={"y": stats.norm()}, risk="mean-variance:1.5", rarest=0.01, tol=1e-3)
    assert found.status == "converged" and error(found.control, [1 / 4]) < 1e-3


def test_a_worker_that_crashes_or_hangs_is_replaced():
    def cost(u, y):
        if len(solvers()) == 3:
            os._exit(7)
        if len(solvers()) == 9:
            os.system("sleep 1000")
        return bowl(u, y)

    found = sglscv.minimize(counted(cost), **BOWL, workers=1, options={"solve_timeout": "1s"})
    assert error(found.control) < 1e-4 and len(set(solvers())) >= 3


@pytest.mark.parametrize("workers", [0, 2])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_leaves_no_process_and_loses_no_solve(start, leftovers, workers, number):
    process = start(f"""
        import os, sys, time, sglscv
        sys.path.append({os.path.dirname(__file__)!r})
        from models import BOWL, bowl
        calls = []
        def cost(u, y):
            calls.append(time.sleep(0.01))
            if len(calls) > 4:
                open("stuck", "w").close()
                os.system("sleep 1000") if {workers} else time.sleep(1000)
            return bowl(u, y)
        try:
            sglscv.minimize(cost, **BOWL, tol=1e-9, batch=1, out="run", workers={workers})
        except KeyboardInterrupt as interrupt:
            print(interrupt.result.status)
    """)
    eventually(Path("stuck").exists)
    os.killpg(process.pid, number)
    assert process.communicate()[0] == ("interrupted\n" if number == signal.SIGINT else "")
    eventually(lambda: not leftovers())
    found = sglscv.minimize(counted(bowl), **BOWL, out="run", resume=True)
    assert error(found.control) < 1e-9 and len(solvers()) < found.evaluations


def test_a_folder_is_neither_replaced_nor_mixed_unasked():
    first = sglscv.minimize(bowl, **BOWL, out="run", resume=True, tol=1e-2, seed=1)
    with pytest.raises(FileExistsError, match="resume=True"):
        sglscv.minimize(bowl, **BOWL, out="run")
    for changed, message in [
        ({"cost": lambda u, y: bowl(u - 1e-2, y)}, "cost has changed"),
        ({"parameters": {"k": stats.uniform(1, 2)}}, "fingerprint"),
        ({"version": "2"}, "fingerprint"),
        ({"seed": 2}, "began with --seed=1, not --seed=2"),
    ]:
        with pytest.raises(ValueError, match=message):
            sglscv.minimize(**{"cost": bowl, **BOWL, **changed}, out="run", resume=True)
    further = sglscv.minimize(bowl, **BOWL, out="run", resume=True, tol=1e-9, seed=1, initial=first.control)
    assert error(further.control) < 1e-9 and further.folder == Path("run").absolute()
    other = sglscv.minimize(lambda u, y: bowl(u - 1, y), **BOWL, out="run", overwrite=True)
    assert error(other.control, MINIMIZER + 1) < 1e-4


def test_progress_is_shown_or_handed_over(capfd):
    seen = []
    sglscv.minimize(bowl, **BOWL, progress=seen.append)
    assert seen[0]["solves"] > 0 and capfd.readouterr().err == ""
    sglscv.minimize(bowl, **BOWL, progress=True)
    assert re.match(r"\r\d+ solves", capfd.readouterr().err)


@pytest.mark.parametrize("changed, kind, message", [
    ({"cost": lambda u, y: 1.0}, TypeError, "pass differences=True"),
    ({"cost": lambda u, y: (1.0, [1, 2])}, ValueError, "2 numbers as the partial derivatives; expected 3"),
    ({"cost": lambda u, y: (None, u)}, TypeError, "None as the value"),
    ({"differences": True}, TypeError, "its value alone"),
    ({"size": None}, ValueError, "give size"),
    ({"tolerance": 1}, TypeError, "tolerance"),
    ({"tol": -1}, ValueError, "must be finite and not negative"),
    ({"method": "lbfsg"}, ValueError, 'did you mean "lbfgs"'),
    ({"initial": [1, 2]}, ValueError, r"initial has the shape \(2,\), but u has 3"),
    ({"bounds": (1, 0)}, ValueError, r"no u\[0\] lies within the bounds"),
    ({"size": 2, "bounds": [[0, 1], [2, 3]]}, ValueError, "by rows or by columns"),
    ({"mass": np.triu(np.ones((3, 3)))}, ValueError, "not symmetric"),
    ({"mass": sparse.eye(4)}, ValueError, "mass has the shape"),
    ({"workers": -1}, ValueError, "workers must be"),
    ({"resume": True}, ValueError, "needs the run's folder"),
])
def test_bad_input_is_named(changed, kind, message):
    with pytest.raises(kind, match=message):
        sglscv.minimize(**{"cost": bowl, **BOWL, **changed})
    assert os.listdir() == []


def test_check_names_a_wrong_gradient():
    assert sglscv.check(bowl, **BOWL, strict=True, workers=2)
    findings = sglscv.check(lambda u, y: (bowl(u, y)[0], 2 * bowl(u, y)[1]), **BOWL)
    assert not findings and "right when multiplied by 0.5" in str(findings)
    with pytest.raises(IndexError):
        sglscv.check(lambda u, y: y[1], **BOWL)
