"""Results on their way out: as text, JSON, CSV or a page with pictures."""

from jdisp.reports.content import Source
from jdisp.reports.machine import as_csv, as_json, plan_as_json
from jdisp.reports.summary import Summary
from jdisp.reports.terminal import as_text, plan_as_text
from jdisp.reports.writing import as_html, report

__all__ = [
    "Source",
    "Summary",
    "as_csv",
    "as_html",
    "as_json",
    "as_text",
    "plan_as_json",
    "plan_as_text",
    "report",
]
