"""The states that a process may be in: closed streams, a main thread that has ended, and JAX's own cache."""

import os
import shlex
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("line", "status", "errors"),
    [
        ("--version >&-", 0, ""),
        ("bond 2>&-", 2, ""),
        ("bond 2</dev/null", 2, ""),
        ("--version 1</dev/null", 2, "jdisp: [Errno 9] Bad file descriptor\n"),
    ],
)
def test_a_stream_that_is_closed_or_cannot_be_written_gives_a_clean_end(line, status, errors):
    line = f"{shlex.quote(sys.executable)} -m jdisp {line}"
    finished = subprocess.run(line, shell=True, capture_output=True, text=True, timeout=120)
    assert (finished.returncode, finished.stdout, finished.stderr) == (status, "", errors)


PROGRAM = """
import sys, threading
import jax.numpy as jnp, numpy as np
import jdisp
from jdisp.runtime import compiling

def total(x):
    return jnp.sum(jnp.exp(jnp.sort(x)))

def compile_afresh():
    compiling._programs.clear()
    compiling.compile_ahead(total, np.zeros(3))
    print(compiling.run(total, np.zeros(3)))
"""


def output_of(program, *arguments, **settings):
    line = [sys.executable, "-c", PROGRAM + program, *arguments]
    finished = subprocess.run(line, env=os.environ | settings, capture_output=True, text=True, timeout=120)
    assert "Traceback" not in finished.stderr
    return finished.returncode, finished.stdout


def test_a_thread_that_outlives_the_main_one_can_compile():
    program = "threading.Thread(target=lambda: (threading.main_thread().join(), compile_afresh())).start()"
    assert output_of(program) == (0, "3.0\n")


def test_a_program_from_jaxs_cache_does_not_spoil_ours(tmp_path):
    program = """
compile_afresh()
jdisp.enable_cache(sys.argv[1])
compile_afresh()
compile_afresh()
"""
    settings = {
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path / "jax"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    assert output_of(program, tmp_path / "ours", **settings) == (0, "3.0\n" * 3)
    assert list((tmp_path / "jax").iterdir())
