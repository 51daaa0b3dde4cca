import gc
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
from jdisp.runtime import compiling

# Compiling is most of the tests' time. `XLA_FLAGS= make test` compiles every program as a user's run does.
_QUICK = "--xla_backend_optimization_level=0 --xla_cpu_parallel_codegen_split_count=1"
if jax.__version_info__ < (0, 11):
    _QUICK += " --xla_cpu_use_fusion_emitters=false"
os.environ.setdefault("XLA_FLAGS", _QUICK)
# These reach the workers and the subprocesses, whose idle BLAS threads would spin and whose heaps would churn.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault(
    "GLIBC_TUNABLES",
    "glibc.malloc.tcache_count=4000:glibc.malloc.mmap_threshold=0x2000000:glibc.malloc.trim_threshold=0x10000000",
)
gc.set_threshold(200_000, 20, 20)  # Tracing makes millions of objects, and few of them are in cycles.

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The slowest files start first, so that no worker is left alone with one at the end."""
    slow = ("tests/inequalities/", "tests/training/", "tests/runtime/", "tests/experiments/", "tests/test_")
    items.sort(key=lambda item: not item.nodeid.startswith(slow))


def pytest_sessionfinish():
    gc.freeze()  # pytest's last collections would take so long that xdist interrupts its workers.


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
def quick_programs():
    """What runs for less time than it takes to optimise is left plain."""
    signature = compiling._signature

    def plain_if_brief(fn, leaves, structure, heavy):
        is_brief = fn.__name__ in ("_estimate", "_enclose", "_evaluate", "_value") or (
            fn.__name__ == "train" and leaves[0].size <= 128
        )
        found = signature(fn, leaves, structure, heavy)
        return found._replace(heavy=False) if is_brief else found

    with pytest.MonkeyPatch.context() as patch:
        if _QUICK in os.environ["XLA_FLAGS"]:
            patch.setattr(compiling, "_signature", plain_if_brief)
        yield


@pytest.fixture(scope="session", autouse=True)
def cache_of_this_run(tmp_path_factory):
    """One new cache for all the workers and their subprocesses, outside the home folder."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "shared_cache"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JDISP_CACHE_DIR", str(folder))
        cache.enable_cache()
        yield cache._folder


@pytest.fixture(autouse=True)
def cache_until_patched(cache_of_this_run, monkeypatch):
    """A test that patches anything must compute with its patch, and must store nothing for the others."""
    cache._folder, patch = cache_of_this_run, monkeypatch.setattr

    def patch_without_cache(*arguments, **options):
        if cache._folder == cache_of_this_run:  # A test of the cache keeps a folder of its own.
            cache._folder = None
        patch(*arguments, **options)

    monkeypatch.setattr = patch_without_cache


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
def command(capsys):
    """Runs a command line in this process, and gives its status, output and errors."""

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
