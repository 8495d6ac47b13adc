import json
import os

import numpy as np
import pytest
from hypothesis import settings
from typer.testing import CliRunner

import wfqc
from tests.helpers import gentle, orthogonal
from wfqc.cli.app import app

os.environ.setdefault("QDK_PYTHON_TELEMETRY", "none")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(scope="session")
def state_2d():
    return wfqc.evolve(orthogonal(2))


@pytest.fixture(scope="session")
def state_8d():
    return wfqc.evolve(orthogonal(8))


@pytest.fixture(scope="session")
def trained_3d():
    return wfqc.train(gentle(3), rank=2, iterations=200, samples=5000)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command line in a scratch folder. With --json it returns the parsed object."""
    monkeypatch.chdir(tmp_path)

    def invoke(*words, code=0):
        result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return json.loads(result.stdout) if "--json" in words and not code else result

    return invoke
