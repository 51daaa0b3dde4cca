"""Holds the manual to the code. With JDISP_RENEW_DOCS=1, outputs and tables are rewritten in place of being checked."""

import os
import re

import pytest

from doctools import tables
from doctools.examples import EXAMPLE, PAGES, ROOT, with_outputs


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def read(page):
    return page.read_text(encoding="utf-8")


def check(page, text):
    if os.environ.get("JDISP_RENEW_DOCS"):
        page.write_text(text, encoding="utf-8")
    assert read(page) == text, "If the code is right, run `make renew`."


@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLE.search(read(page))], ids=name_of)
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check(page, with_outputs(read(page), {}))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_example_is_passed_over(page):
    assert len(EXAMPLE.findall(read(page))) == len(re.findall("```(?:python|console)", read(page)))


@pytest.mark.parametrize("name", tables.PAGES)
def test_the_reference_is_what_the_code_says(name):
    check(ROOT / "docs/reference" / name, tables.PAGES[name]())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", read(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere_in_plain_markdown(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / (name or page.name)
        assert target.exists()
        assert not anchor or anchor in anchors(target)
