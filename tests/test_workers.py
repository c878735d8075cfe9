"""One seed gives one result, wherever the chunks run."""

import os
import signal
import subprocess
import sys

import pytest
from support import PRIMARY, SPECS, spec

SNAKE, PILOT = spec("snake_1993"), spec("bypass_pilot")


def everything(**running):
    results = [
        PILOT.simulate(seed=7, replicates=1500, **running),
        SNAKE.fit(PRIMARY, interval="bootstrap", **running),
        spec("length_effects").subsets(SPECS / "length_effects.csv", keep=["S1.length"], **running),
    ]
    return [result.to_dict() for result in results]


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with distributed.LocalCluster(**options) as running, distributed.Client(running, set_as_default=False) as client:
        yield client


def test_jobs_change_nothing():
    assert everything(jobs=2) == everything()


def test_a_cluster_changes_nothing_even_when_a_worker_is_lost(cluster):
    address, lost = cluster.scheduler.address, []
    assert everything(scheduler=address) == everything()

    def lose_a_worker(done, total):
        if done == 2:
            lost.append(next(iter(cluster.run(os.getpid).values())))
            os.kill(lost[0], getattr(signal, "SIGKILL", signal.SIGTERM))

    found = PILOT.simulate(seed=7, replicates=20_000, scheduler=address, progress=lose_a_worker)
    assert lost
    assert found.to_dict() == PILOT.simulate(seed=7, replicates=20_000).to_dict()


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_long_run_shows_progress_and_stops_cleanly(tmp_path, jobs):
    words = ["simulate", SPECS / "bypass_pilot.yaml", "--seed", "1", "--replicates", "9000000", "--jobs", jobs]
    command = [sys.executable, "-m", "usermodel", *words, "--csv", tmp_path / "out.csv"]
    options = {"start_new_session": True, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as process:
        assert "% done" in process.stderr.readline()
        os.killpg(process.pid, signal.SIGINT)
        assert [line for line in process.stderr.read().splitlines() if line and "% done" not in line] == ["Stopped."]
    assert (process.returncode, list(tmp_path.iterdir())) == (130, [])
