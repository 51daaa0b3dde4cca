import itertools
import json
import os
import shlex
from pathlib import Path

import jax
import pytest
from hypothesis import HealthCheck, settings

from jdisp import cache
from jdisp.cli import main

# Compiling is most of the tests' time. `XLA_FLAGS= make test` optimises the programs that they trace themselves too.
_QUICK = "--xla_backend_optimization_level=0"
if jax.__version_info__ < (0, 11):
    _QUICK += " --xla_cpu_use_fusion_emitters=false"
os.environ.setdefault("XLA_FLAGS", _QUICK)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture
def x64():
    with jax.enable_x64():
        yield


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(os.environ.get("JDISP_DATA_DIR", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real data sets are absent: set JDISP_DATA_DIR to their folder")
    return folder


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keeps the command's cache out of the home folder of whoever runs the tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JDISP_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes to a new file, whose name says nothing about its format."""
    numbers = itertools.count()

    def write(content):
        path = tmp_path / f"table{next(numbers)}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return write


@pytest.fixture
def command(capsys, monkeypatch):
    """Runs a command line in this process, and gives its status, output and errors."""
    monkeypatch.setattr(cache, "_folder", None)  # The command turns the cache on for the whole process.

    def run(line, *more):
        status = main([*shlex.split(line), *map(str, more)])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def results(command):
    def run(line, *more):
        status, output, errors = command(line, *more, "--json")
        assert status in (0, 1), errors
        return json.loads(output, parse_constant=pytest.fail)

    return run
