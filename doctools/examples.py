"""Runs a page's examples, in order and in the current folder.

A `console` block is one command and its output. A `python` block's output may follow it in a `text` block. Where a
page shows no output, the example only has to run.
"""

import contextlib
import io
import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax

from jdisp.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*/*.md"))]
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(?:\n```text\n(?P<printed>.*?)^```)?"
    r"|^```console\n\$ jdisp (?P<line>.*?[^\\])\n(?P<output>.*?)^```",
    re.MULTILINE | re.DOTALL,
)


def with_outputs(text: str, names: dict[str, Any]) -> str:
    """The page, with what each example prints in place of what it shows. Its variables are left in `names`."""

    def run(example: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            if example["code"]:
                exec(example["code"], names)
            elif main(shlex.split(example["line"].replace("\\\n", ""))) not in (0, 1, 3):
                raise RuntimeError(f"This example failed: jdisp {example['line']}")
        shown = "printed" if example["code"] else "output"
        if not example[shown]:
            return example[0]
        return text[example.start() : example.start(shown)] + printed.getvalue() + "```"

    with _precision_restored():
        return EXAMPLE.sub(run, text)


@contextlib.contextmanager
def _precision_restored() -> Iterator[None]:
    before = jax.config.read("jax_enable_x64")
    try:
        yield
    finally:
        jax.config.update("jax_enable_x64", before)
