"""`report`."""

import functools
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from jdisp.certify import Audit, Bound, Monitoring, Selection, WorstGroups
from jdisp.certify.results import Name
from jdisp.reports.content import Content, Source
from jdisp.reports.machine import as_csv, as_json
from jdisp.reports.of_alarms import MonitoringContent
from jdisp.reports.of_audits import AuditContent
from jdisp.reports.of_worst_groups import WorstGroupsContent
from jdisp.reports.summary import Summary
from jdisp.runtime.files import write_output


def report(
    result: Bound | Mapping[Name, Bound] | Selection | Audit | Monitoring | WorstGroups,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
) -> None:
    """Writes one self-contained page: the verdict and findings, pictures, the numbers and the assumptions.

    It shows only what the call's guarantee covers. For pictures of the whole distribution, pass `keep_bands=True` to
    `bound` or `select`.

    Args:
      result: What one call, such as `bound` or `audit`, returned, or some of its bounds in a dict.
      path: The file, which is written whole or not at all. One that ends in .json or .csv gets the command's
        JSON or CSV in place of the page. The name - means standard output.
      title: The page's heading.

    >>> import jdisp, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report(jdisp.bound("mean", [0, 1] * 50, support="binary"), f"{folder}/audit.html")
    ...     "The average loss is 0.39 to 0.61" in pathlib.Path(folder, "audit.html").read_text("utf-8")
    True
    """
    write_output(path, format_for(path)(content_of(result, Source(title=title))))


@functools.singledispatch
def content_of(result: Any, source: Source) -> Content:
    """What the outputs show of a result. Each further kind of result registers its class below."""
    return Summary.of(result, source)


content_of.register(Audit, AuditContent)
content_of.register(Monitoring, MonitoringContent)
content_of.register(WorstGroups, WorstGroupsContent)


def format_for(path: str | os.PathLike[str]) -> Callable[[Content], str]:
    """How a report of this name is written."""
    return {".json": as_json, ".csv": as_csv}.get(Path(path).suffix.lower(), as_html)


def as_html(summary: Content) -> str:
    from jdisp.reports.page import page_of

    return page_of(summary)
