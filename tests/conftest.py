import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import texdsl.operators  # noqa: F401  (fills the registry)
from texdsl.frontends.cli import main
from texdsl.graph.registry import REGISTRY

# Or standard error would depend on the speed of the machine, and on what is compiled.
os.environ["TEXDSL_PROGRESS"] = "0"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@dataclass
class Run:
    status: int
    out: str
    err: str


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(folder, capsys):
    """Runs the command line in this process, in an empty folder."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Run(stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def registry():
    """Forgets the operators that a test registers."""
    before = dict(REGISTRY)
    yield REGISTRY
    REGISTRY.clear()
    REGISTRY.update(before)


@pytest.fixture
def ibsi():
    if not (data := os.environ.get("TEXDSL_IBSI_DATA")):
        pytest.skip("IBSI's data is not ours to ship; CONTRIBUTING.md says how to supply it")
    return Path(data)
