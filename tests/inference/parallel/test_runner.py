import os
import socket
import subprocess
import sys

import pytest
import xarray as xr
from distributed import Client
from helpers import ROOT
from toy_jobs import Means

from baranov.errors import InputError
from baranov.inference.parallel import cluster, runner
from baranov.inference.parallel.runner import Runner

TASKS = {"a": 1.0, "b": "kills", "c": -2.0, "d": "fails", "e": 4.0, "f": 0.5}
HERE = {"workers": 0, "progress": False}


@pytest.fixture
def job(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(ROOT / "tests"), str(ROOT / "src")]))
    return Means(tmp_path / "log")


def assert_same(ours, theirs):
    assert list(ours.results) == list(theirs.results) and ours.failures == theirs.failures
    for name, result in ours.results.items():
        xr.testing.assert_equal(result, theirs.results[name])


def test_a_failure_loses_no_other_fit_and_the_model_is_built_once(job):
    outcome = Runner(**HERE).run(job, TASKS, seed=3)
    assert outcome.failures == {"d": "ArithmeticError: no good"} and len(job.notes("prepared")) == 1
    # Three values of y with SD 1, and a prior with SD 1: the posterior mean is 3 y / 4.
    assert [float(x["mean"].mean()) for x in outcome.results.values()] == pytest.approx(
        [0.75, 0, -1.5, 3, 0.375], abs=0.1
    )


def test_a_result_depends_on_the_seed_and_not_on_the_other_tasks(job):
    whole = Runner(**HERE).run(job, {"a": 1.0, "b": 1.0}, seed=3).results
    alone, other = (Runner(**HERE).run(job, {"b": 1.0}, seed).results["b"] for seed in (3, 4))
    assert alone.equals(whole["b"]) and not alone.equals(whole["a"]) and not alone.equals(other)


def test_an_interrupted_run_goes_on_from_its_saved_fits(job, tmp_path):
    tasks, keeper = {"a": 1.0, "b": 2.0, "c": "interrupts"}, Runner(store=tmp_path / "fits", **HERE)
    with pytest.raises(KeyboardInterrupt, match="2 of 3 fits are saved"):
        keeper.run(job, tasks, seed=1)
    files = sorted((tmp_path / "fits").iterdir())
    assert [xr.load_datatree(file, engine="h5netcdf")["mean"].shape for file in files] == [(4, 200)] * 2
    files[0].write_bytes(files[0].read_bytes()[:500])
    resumed = keeper.run(job, tasks, seed=1)
    assert len(job.notes("began")) == 3 + 2  # The damaged one, and the one that never ended.
    assert_same(resumed, Runner(**HERE).run(job, tasks, seed=1))
    assert not keeper.run(job, {"a": 9.0}, seed=1).results["a"].equals(resumed.results["a"])


def test_a_worker_with_other_versions_refuses(job):
    order = runner.Order("key", runner._versions() | {"pymc": "0.1"}, 1.0, 1)
    assert "other versions than this machine (pymc" in runner.perform(job, order)


def test_bad_places_are_refused(job, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{reserved.getsockname()[1]}", "", "pigeon://127.0.0.1:1"):
            with pytest.raises(InputError, match="cannot connect"):
                Runner(scheduler=address).run(job, TASKS, seed=1)
    with pytest.raises(InputError, match="not both"):
        Runner(2, "tcp://127.0.0.1:1")
    with pytest.raises(InputError, match="workers must be"):
        Runner(-1)


@pytest.fixture
def scheduler(job, tmp_path):
    """A scheduler and two workers, each a process of its own that nothing starts again."""
    common = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "address",
    ]
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    started = [
        subprocess.Popen([sys.executable, "-m", "dask", *words, *common], cwd=tmp_path, stderr=subprocess.DEVNULL)
        for words in commands
    ]
    try:
        with Client(scheduler_file=str(tmp_path / "address"), timeout=300, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
            address = client.scheduler.address
        yield address, started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(job, scheduler):
    address, workers = scheduler
    here = Runner(**HERE).run(job, TASKS, seed=3)
    job.note("armed")
    there = Runner(scheduler=address, progress=False).run(job, TASKS, seed=3)
    assert_same(there, here)
    (killed,) = job.notes("killed")
    assert {worker.pid: worker.poll() for worker in workers} == {w.pid: 1 if w.pid == killed else None for w in workers}
    assert sorted(job.notes("prepared")) == sorted([os.getpid(), *(worker.pid for worker in workers)])


@pytest.mark.slow
def test_local_processes_give_the_same_numbers_and_outlast_a_fit_that_always_crashes(job):
    here = Runner(**HERE).run(job, TASKS, seed=3)
    there = Runner(workers=2, progress=False).run(job, TASKS | {"g": "always kills"}, seed=3)
    assert "its worker died" in there.failures.pop("g")
    assert_same(there, here)


def test_local_processes_listen_on_loopback_alone_and_need_no_guard_in_a_script(tmp_path):
    (tmp_path / "script.py").write_text(
        "import psutil\nfrom baranov.inference.parallel import cluster\nprint('began', flush=True)\n"
        "with cluster.local(1) as client:\n"
        "    ours = [psutil.Process(), *psutil.Process().children(recursive=True)]\n"
        "    print(*{c.laddr.ip for p in ours for c in p.net_connections() if c.status == 'LISTEN'})\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert (done.stdout.split(), done.stderr) == (["began", "127.0.0.1"], "")
