import json
import os
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from relsim_logic.cli.main import run
from tests.postgres import postgres, postgres_server  # noqa: F401

EFFORT = int(os.environ.get("RELSIM_TEST_EFFORT", "1"))
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100 * EFFORT,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def relsim(capfd, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        capfd.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capfd.readouterr())

    return command


@pytest.fixture
def write(tmp_path):
    def written(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return written
