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


def test_short_loops_add_up_to_one_wait_and_inner_stages_are_named(monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0.1)
    with progress.working("Outer"):
        for _ in range(1000):
            for _ in progress.track(range(2), "Inner"):
                time.sleep(0.01)
            if "Outer, Inner" in stream.getvalue():
                break
    assert "Outer, Inner" in stream.getvalue()
    assert not progress._line._stages
