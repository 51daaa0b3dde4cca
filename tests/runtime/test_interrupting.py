import subprocess
import sys

import pytest

START = """
import os, signal, sys, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
from jdisp.cli import main
"""
IN_A_FINALISER = """
import jdisp.cli.running

class Swallower:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def work(_):
    threading.Thread(target=threading.Event().wait).start()
    Swallower()
    threading.Event().wait()

jdisp.cli.running._dispatch = work
"""
IN_AN_IMPORT = """
assert "absl" not in sys.modules

class Extension:
    def find_spec(self, *_):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError("initialization failed")

sys.meta_path.insert(0, Extension())
"""
IN_A_WRITE = """
import pathlib, jdisp.cli.running, jdisp.runtime.files
pathlib.Path.replace = lambda *_: signal.raise_signal(signal.SIGINT)
jdisp.cli.running._dispatch = lambda _: jdisp.runtime.files.write_atomically(sys.argv[1], "text")
"""


@pytest.mark.parametrize(
    "moment", [IN_A_FINALISER, IN_AN_IMPORT, IN_A_WRITE], ids=["finaliser", "import", "write"]
)
def test_an_interrupt_ends_the_command_cleanly_wherever_it_lands(moment, tmp_path):
    program = [sys.executable, "-c", f"{START}{moment}\nmain()", tmp_path / "out.csv"]
    finished = subprocess.run(program, timeout=120, capture_output=True, text=True)
    assert (finished.returncode, finished.stderr) == (130, "jdisp: interrupted.\n")
    assert not list(tmp_path.iterdir())
