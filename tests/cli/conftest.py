import itertools
import json
import shlex

import pytest

from jdisp import cache
from jdisp.cli import main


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
