"""The jdisp command. Help and flags are dealt with before JAX is loaded, and Ctrl-C before anything is."""

import atexit
import gc
from collections.abc import Sequence

from jdisp.runtime.interrupts import exit_on_interrupt

__all__ = ["main"]

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command on `arguments` (by default, the process's own) and returns its exit status."""
    if arguments is None:
        exit_on_interrupt()
        # Importing and tracing make many objects that last. Searching them for cycles, then and at exit, frees little.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    from jdisp.cli.running import run

    return run(arguments)
