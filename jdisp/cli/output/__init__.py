"""Results on their way out: a table or JSON on standard output, a CSV file and a report."""

from jdisp.cli.output import machine, terminal
from jdisp.cli.output.findings import Findings
from jdisp.runtime.files import write_atomically

__all__ = ["Findings", "publish"]


def publish(findings: Findings) -> None:
    flags = findings.request.flags
    # A failure to write a file loses no printed result, and a closed pipe loses no file.
    try:
        print(machine.as_json(findings) if flags.json else terminal.as_text(findings), flush=True)
    finally:
        if flags.csv:
            write_atomically(flags.csv, machine.as_csv(findings))
        if flags.report:
            from jdisp.cli.output import report  # Loads matplotlib.

            write_atomically(flags.report, report.as_html(findings))
