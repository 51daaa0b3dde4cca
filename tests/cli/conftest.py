import itertools

import pytest


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes to a new file, whose name says nothing about its format."""
    numbers = itertools.count()

    def write(content):
        path = tmp_path / f"table{next(numbers)}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return write
