"""The jdisp command. Help and flags are dealt with before JAX is loaded, and Ctrl-C before anything is."""

from collections.abc import Sequence

from jdisp.runtime.interrupts import exit_on_interrupt

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command on `arguments` (by default, the process's own) and returns its exit status."""
    if arguments is None:
        exit_on_interrupt()
    from jdisp.cli.running import run

    return run(arguments)
