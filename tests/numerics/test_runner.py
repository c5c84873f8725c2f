"""Seeds, workers and interruption."""

import signal
import subprocess
import sys
import time
import warnings

import joblib
import numpy as np
import psutil
import pytest
from distributed import LocalCluster

import aggcoint as ac
from aggcoint.numerics import runner
from aggcoint.numerics.runner import Runner, resampling_critical_value, resampling_pvalue
from tests.support import ALL_MODELS, ROOT, Route, assert_same, numbers, refused

ROUTES = [Route(model, False) for model in ALL_MODELS]
BUILT = [route.build(route.clean()) for route in ROUTES if route.draws]
models = pytest.mark.parametrize("model", BUILT, ids=lambda model: type(model).__name__)


@models
@pytest.mark.parametrize(
    "rng", [None, 7, np.random.default_rng(1), np.random.SeedSequence(2), [3, 4]]
)
def test_the_recorded_seed_repeats_a_fit(model, rng):
    result = model.fit(reps=39, rng=rng)
    assert_same(model.fit(reps=39, rng=result.seed), result, 0)
    assert not np.array_equal(numbers(model.fit(reps=39, rng=result.seed + 1)), numbers(result))


@models
@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_do_not_change_the_numbers(model, backend):
    with joblib.parallel_config(backend=backend):
        assert_same(model.fit(reps=799, rng=0, n_jobs=2), model.fit(reps=799, rng=0), 0)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_backend_that_cannot_stream_gives_the_same_numbers(n_jobs):
    def draw(rng, size):
        return (rng.random(size),)

    with warnings.catch_warnings(), joblib.parallel_config(backend="multiprocessing"):
        warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)  # from Python 3.12
        found = Runner(0, n_jobs).run(draw, 600, batch=2)
    np.testing.assert_array_equal(found, Runner(0).run(draw, 600, batch=2))


def test_a_workers_batches_share_a_work_space(monkeypatch):
    def draw(rng, size):
        return (rng.random(size),)

    opened, work_space = [], runner.work_space
    monkeypatch.setattr(runner, "work_space", lambda: opened.append(1) or work_space())
    with joblib.parallel_config(backend="threading"):
        found = Runner(0, 2).run(draw, 201, batch=2)
    assert 2 < len(opened) < 10
    np.testing.assert_array_equal(found, Runner(0).run(draw, 201, batch=2))


def test_draws_that_would_fill_the_memory_are_refused(monkeypatch):
    def draw(rng, size):
        return (rng.random((size, 100)),)

    monkeypatch.setattr(runner, "available_memory", lambda: (3e6, "this machine"))
    with refused("reps=2,000", "at most reps=1250"):
        Runner(0).run(draw, 2000, batch=10)
    assert Runner(0).run(draw, 1250, batch=10)[0].shape == (1250, 100)


def test_the_manuals_lines_give_the_same_numbers_on_a_dask_cluster():
    page, manual = (ROOT / "docs" / "speed.md").read_text(encoding="utf-8"), {}
    exec(page.split("```python")[1].split("```")[0], manual)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        for model in BUILT:
            before = cluster.scheduler.n_tasks
            result = manual["fit_on_cluster"](model, cluster.scheduler_address, reps=799, rng=0)
            assert cluster.scheduler.n_tasks > before
            assert_same(result, model.fit(reps=799, rng=0), 0)


def test_batches_are_independent_and_complete():
    def draw(rng, size):
        return (rng.random(size),)

    draws = [Runner(0).run(draw, 101, batch=7, stream=stream)[0] for stream in (0, 1)]
    assert len(np.unique(draws)) == 202


@pytest.mark.parametrize("reps", [9, 19, 100, 199])
def test_a_statistic_over_the_critical_value_is_one_that_rejects(reps):
    draws = np.arange(float(reps))
    for statistic in np.arange(-1, reps + 1, 0.5):
        rejects = resampling_pvalue(statistic, draws) <= 0.05
        assert rejects == (statistic > resampling_critical_value(draws, 0.05))


def test_the_bar_shows_only_when_asked(capsys):
    BUILT[0].fit(reps=19)
    assert capsys.readouterr() == ("", "")
    BUILT[0].fit(reps=19, progress=True)
    assert "Replications" in capsys.readouterr().err


LONG_FIT = """
import signal, sys
import aggcoint as ac

signal.signal(signal.SIGINT, signal.default_int_handler)
model = ac.PanelSLRank(ac.simulate.panel_var(n_entities=30, rng=0).data)
model.fit(n_jobs=2)
try:
    print("started", flush=True)
    model.fit(reps=500_000, n_jobs=2)
except KeyboardInterrupt:
    print("interrupted", flush=True)
    sys.stdin.read()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_the_workers():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", LONG_FIT], **pipes) as process:
        try:
            assert process.stdout.readline() == "started\n"
            time.sleep(1.5)
            children = psutil.Process(process.pid).children()
            workers = [child for child in children if "LokyProcess" in " ".join(child.cmdline())]
            assert len(workers) == 2
            process.send_signal(signal.SIGINT)
            assert psutil.wait_procs(workers, timeout=20)[1] == []
            assert process.stdout.readline() == "interrupted\n"
        finally:
            process.stdin.close()
            process.terminate()


def test_too_few_draws_for_the_level_are_noted():
    result = ac.PanelSLRank(ac.simulate.panel_var(rng=0).data).fit(reps=9, resampling="wild")
    assert "too few for a test at 5%" in result.summary().as_text()
