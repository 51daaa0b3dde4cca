"""`report`."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

from jdisp.certify import Bound, Selection
from jdisp.certify.results import Name
from jdisp.reports.machine import as_csv, as_json
from jdisp.reports.summary import Source, Summary
from jdisp.runtime.files import write_output


def report(
    result: Bound | Mapping[Name, Bound] | Selection,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
) -> None:
    """Writes one self-contained page: the verdict, what was measured, pictures, the table and the assumptions.

    It shows only what the call paid for. For pictures of the whole distribution, pass `keep_bands=True` to
    `bound` or `select`.

    Args:
      result: What one call to `bound` or `select` returned, or some of its bounds in a dict.
      path: The file, which is written whole or not at all. One that ends in .json or .csv gets the command's
        JSON or CSV in place of the page. The name - means standard output.
      title: The page's heading.

    >>> import jdisp, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report(jdisp.bound("mean", [0, 1] * 50, support="binary"), f"{folder}/audit.html")
    ...     "mean is between 0.3983 and 0.6017" in pathlib.Path(folder, "audit.html").read_text("utf-8")
    True
    """
    write_output(path, format_for(path)(Summary.of(result, Source(title=title))))


def format_for(path: str | os.PathLike[str]) -> Callable[[Summary], str]:
    """How a report of this name is written."""
    return {".json": as_json, ".csv": as_csv}.get(Path(path).suffix.lower(), as_html)


def as_html(summary: Summary) -> str:
    from jdisp.reports.page import page_of  # Loads matplotlib, which the other outputs do without.

    return page_of(summary)
