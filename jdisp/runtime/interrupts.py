"""Ctrl-C for a process that is ours alone."""

import signal
import threading
from types import FrameType

_REPEAT_SECONDS = 0.5


def insist_on_interrupts() -> None:
    """Makes Ctrl-C repeat itself until the process ends.

    Python drops a `KeyboardInterrupt` that lands in a finaliser or a garbage collector's callback, and JAX has one.
    """

    def interrupt(number: int, _: FrameType | None) -> None:
        again = threading.Timer(_REPEAT_SECONDS, signal.raise_signal, [number])
        again.daemon = True
        again.start()
        raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
