import io
import sys
import time

import pytest

from jdisp.runtime import progress


@pytest.mark.parametrize("is_terminal", [True, False])
def test_slow_work_shows_a_bar_only_on_a_terminal(is_terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0)
    assert [time.sleep(0.2) or item for item in progress.track([1, 2], "Working")] == [1, 2]
    assert ("Working" in stream.getvalue()) == is_terminal
