import ast
import re
from pathlib import Path

import jdisp

ROOT = Path(jdisp.__file__).parent
PAGE = Path(__file__).parents[1] / "docs/methods/architecture.md"


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_each_part_imports_only_parts_that_the_architecture_page_lists_after_it():
    parts = PAGE.read_text().partition("## The parts")[2]
    order = re.findall(r"`(\w+)`", "".join(re.findall(r"^\| (`.*?) \|", parts, re.MULTILINE)))
    sources = {path: path.relative_to(ROOT).parts[0].removesuffix(".py") for path in ROOT.rglob("*.py")}
    assert set(order) == set(sources.values()) - {"__init__", "__main__"}
    for path, part in sources.items():
        used = {name.split(".")[1] for name in imported(path) if name.startswith("jdisp.")}
        # The cache is public, but is part of the runtime: each of the two uses the other.
        own_row = {"runtime"} if part == "cache" else set()
        assert part not in order or used <= set(order[order.index(part) :]) | own_row, path


def test_experiments_use_only_the_public_interface():
    folder = PAGE.parents[2] / "experiments"
    # This one sets auto's own methods against each other, to write a table that is part of the library.
    paths = set(folder.rglob("*.py")) - {folder / "benchmarks" / "thresholds.py"}
    used = {name for path in paths for name in imported(path)}
    assert "jdisp" in used
    assert {name for name in used if name.startswith("jdisp.")} <= {"jdisp.example.PATH", "jdisp.cli.main"}


def test_every_public_name_loads_and_has_a_docstring_for_the_manual():
    docstrings = {name: getattr(jdisp, name).__doc__ or "" for name in jdisp.__all__}
    # A dataclass with none gets its signature in place of one.
    assert [name for name, text in docstrings.items() if not text or text.startswith(f"{name}(")] == []
