import os
import subprocess
import sys
import time

import pandas as pd
import pytest
from distributed import LocalCluster

import wfqc
from wfqc.support.pools import completed_locally

PROBLEM = '[target]\nkind = "orthogonal-mixture"\ndimensions = 2\n[grid]\nlength = 12.0\n[sweep]\n'


@pytest.fixture
def sweep_file(tmp_path):
    def write(space):
        (tmp_path / "sweep.toml").write_text(PROBLEM + space)
        return tmp_path / "sweep.toml"

    return write


def test_a_failed_cell_is_recorded_and_the_rest_match_evolve(sweep_file, tmp_path):
    file = sweep_file('method = ["direct", "dense"]\npoints = [32, 5000]\nsteps = 6')
    wfqc.sweep(file, tmp_path / "out", workers=1)
    table = pd.read_csv(tmp_path / "out/results.csv")
    assert table["status"].tolist() == ["done", "failed"] * 2
    assert "limit is 4,096" in table["error"][1]
    problem = {"target": {"kind": "orthogonal-mixture", "dimensions": 2}, "grid": {"length": 12.0}}
    assert table["infidelity"][0] == pytest.approx(wfqc.evolve(problem, steps=6).infidelity)
    assert (tmp_path / "out/pareto.png").read_bytes().startswith(b"\x89PNG")


def test_a_killed_sweep_resumes_without_redoing_cells(sweep_file, tmp_path):
    file, cells = sweep_file("steps = 30\nseed = [0, 1, 2, 3, 4, 5, 6, 7]"), tmp_path / "out/cells"
    words = ["-m", "wfqc", "sweep", file, "-o", tmp_path / "out", "--workers", "1"]
    with subprocess.Popen([sys.executable, *words], stderr=subprocess.DEVNULL) as process:
        while not list(cells.glob("*.json")) and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    before = {path: path.read_bytes() for path in cells.glob("*.json")}
    assert 0 < len(before) < 8
    assert wfqc.sweep(file, tmp_path / "out", workers=1)["status"].tolist() == ["done"] * 8
    assert before == {path: path.read_bytes() for path in before}  # a rerun's time would differ


def test_sobol_cells_on_a_dask_cluster(sweep_file, tmp_path):
    file = sweep_file("sobol = 4\nsteps = [4, 32]\nbond = [2, 8]")
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster:
        table = wfqc.sweep(file, tmp_path / "out", scheduler=cluster.scheduler_address)
    assert table["status"].tolist() == ["done"] * 4
    assert table["steps"].between(4, 32).all()
    assert (table["bond_reached"] <= table["bond"]).all()


def test_a_worker_that_dies_fails_only_its_own_job():
    outcomes = dict(completed_locally({"dies": lambda: os._exit(9), "lives": lambda: 5}, 1))
    assert isinstance(outcomes["dies"], Exception)
    assert outcomes["lives"] == 5


def test_a_misspelt_key_is_named(sweep_file, tmp_path):
    with pytest.raises(wfqc.InputError, match="Did you mean 'steps'"):
        wfqc.sweep(sweep_file("step = 4"), tmp_path / "out")
