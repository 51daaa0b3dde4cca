"""Runs the manual: each page's `python` blocks in order, and each `console` block against its printed output."""

import re
import shlex
from pathlib import Path

import jax
import pytest

from jdisp import cache
from jdisp.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/*/*.md"))]
BLOCKS = {
    page: re.findall(r"^```(python|console)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    for page in PAGES
}


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCKS[page]], ids=name_of)
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cache, "_folder", None)
    request.addfinalizer(lambda: jax.config.update("jax_enable_x64", False))
    names = {}
    for language, block in BLOCKS[page]:
        if language == "python":
            exec(block, names)
            continue
        capsys.readouterr()
        line, _, shown = block.replace("\\\n", "").partition("\n")
        assert main(shlex.split(line.removeprefix("$ jdisp"))) in (0, 1, 3)
        assert capsys.readouterr().out == shown or not shown


@pytest.mark.parametrize(
    "line", re.findall(r"\| `jdisp (\w+ --example .*?)` \|", (ROOT / "README.md").read_text())
)
def test_the_readmes_questions_are_answered(line, command):
    status, output, errors = command(line)
    assert (status, errors) == (0, "")
    assert "2,000 rows" in output


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (name or page.name)
        assert target.exists()
        assert not anchor or anchor in anchors(target)
