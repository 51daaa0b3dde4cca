"""Type checkers see the public interface as a user's editor does."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import jdisp

ROOT = Path(jdisp.__file__).parents[1]
PROGRAM = """\
from typing import assert_type

import numpy as np

import jdisp

losses = np.zeros((9, 2))
assert_type(jdisp.bound(jdisp.Gini() + 1, losses, support=(0, 1)), jdisp.Bound)
assert_type(jdisp.bound([jdisp.Mean(), "gini"], [0, 1], support="binary"), jdisp.Bounds[str])
by_number = {1: jdisp.Mean()}
assert_type(jdisp.bound(by_number, {"a": [0.5]}, support=(0, 1), groups=["x"]), jdisp.Bounds[int])
print(jdisp.bound("fpr", jdisp.outcomes([0], [1])).upper[0], jdisp.bound("mean, gini", losses)["gini"].lower)
choice = jdisp.select("mean", losses, support=(0, 1), constraints=["gini <= 1", jdisp.Mean() <= 1])
assert_type(choice.best, int | None)
assert_type(jdisp.plan("mean", losses, support=(0, 1), width=0.1), jdisp.Plan)
jdisp.report(choice, "audit.html")
jdisp.plots.candidates(choice)

jdisp.bonud  # wrong
jdisp.bound("mean", losses, support=(0, 1)).uper  # wrong
jdisp.bound(jdisp.Mean(), losses, suport=(0, 1))  # wrong
jdisp.select("mean", losses, support=(0, 1), correction="holms")  # wrong
jdisp.losses.brie  # wrong
"""
CHECKERS = {
    "mypy": [
        "--follow-imports=silent",
        f"--cache-dir={ROOT / '.mypy_cache'}",
        f"--config-file={ROOT / 'pyproject.toml'}",
    ],
    "pyright": ["--pythonpath", sys.executable],
}


@pytest.mark.parametrize("checker", CHECKERS)
def test_a_checker_finds_each_misspelling_and_nothing_else(checker, tmp_path):
    if checker == "pyright" and not shutil.which("node"):
        pytest.skip("pyright needs Node.js")
    (tmp_path / "program.py").write_text(PROGRAM)
    said = subprocess.run(
        [sys.executable, "-m", checker, *CHECKERS[checker], tmp_path / "program.py"],
        cwd=ROOT,
        env=os.environ | {"PYRIGHT_PYTHON_IGNORE_WARNINGS": "1"},  # Or it asks PyPI for a newer version.
        capture_output=True,
        text=True,
    ).stdout
    faulted = {int(line) for line in re.findall(r"program\.py:(\d+).* error", said)}
    assert faulted == {number for number, line in enumerate(PROGRAM.split("\n"), 1) if "# wrong" in line}, (
        said
    )


def test_importing_jdisp_loads_nothing_heavy():
    script = "import sys, jdisp; print('bound' in dir(jdisp), {'jax', 'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True) == "True set()\n"
