"""Ctrl-C for a process that is ours alone. It is loaded before all else, so it imports next to nothing."""

import contextlib
import os
import signal
import sys

INTERRUPTED = 130
_ERASE_LINE_AND_SHOW_CURSOR = b"\r\x1b[2K\x1b[?25h"

scratch_files: set[os.PathLike[str]] = set()
"""Files that are being written, and must not outlast the process."""


def exit_on_interrupt() -> None:
    """Makes Ctrl-C end the process at once, unless it is ignored or has a handler already.

    A `KeyboardInterrupt` would not do. Python drops one that lands in a finaliser, an extension that is being
    imported turns it into another error, and an orderly exit waits for compiled code that is still running.
    """
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        with contextlib.suppress(ValueError):  # Only the main thread may set a handler.
            signal.signal(signal.SIGINT, _exit)


def _exit(*_: object) -> None:
    for path in list(scratch_files):
        with contextlib.suppress(OSError):
            os.unlink(path)
    with contextlib.suppress(OSError):
        may_show_progress = "rich.live" in sys.modules and os.isatty(2)
        os.write(2, _ERASE_LINE_AND_SHOW_CURSOR * may_show_progress + b"jdisp: interrupted.\n")
    os._exit(INTERRUPTED)
