"""From arguments to an exit status, with one message for whatever goes wrong."""

import contextlib
import importlib
import io
import os
import sys
import traceback
from collections.abc import Sequence

import jdisp
from jdisp.base.text import printable
from jdisp.base.wording import in_command, listing, quoted, suggestion
from jdisp.cli.flags import COMMANDS, command_help, general_help, measures_help, parse_invocation
from jdisp.runtime.interrupts import INTERRUPTED

_BAD_INPUT, _BUG, _BROKEN_PIPE = 2, 70, 141
_HELP = {"-h", "-help", "--help", "--helpshort", "--helpfull"}
_OUT_OF_MEMORY = (
    "Out of memory. Ask for fewer candidates or groups at once, or give a random sample of the rows."
)


def run(arguments: Sequence[str] | None) -> int:
    """The exit status of the command. With no `arguments`, it takes the process's own, and owns its streams."""
    if arguments is not None:
        return _status_of(list(arguments))
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:
            # It was closed. In this order each takes its own descriptor, which a file of ours would otherwise get.
            setattr(sys, name, open(os.devnull, "r" if name == "stdin" else "w"))  # noqa: SIM115
    status = _status_of(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # Python flushes again as it exits, and would then complain and change the status.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    return status


def _status_of(arguments: list[str]) -> int:
    try:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # A label that the terminal cannot show.
        status = _dispatch(arguments)
        print(end="", flush=True)
        return status
    except BrokenPipeError:
        return _BROKEN_PIPE
    except (ValueError, OSError) as error:
        status, message = _BAD_INPUT, "jdisp: " + "\n".join(map(printable, _message(error).split("\n")))
    except KeyboardInterrupt:
        status, message = INTERRUPTED, "jdisp: interrupted."
    except Exception as error:  # Left alone, Python would exit with 1, which means "none is certified".
        status, message = _BUG, traceback.format_exc().rstrip()
        if _is_out_of_memory(error):
            status, message = _BAD_INPUT, f"jdisp: {_OUT_OF_MEMORY}"
    with contextlib.suppress(OSError):
        print(message, file=sys.stderr)
    return status


def _message(error: Exception) -> str:
    return (
        in_command(error.args[0]) if len(error.args) == 1 and isinstance(error.args[0], str) else str(error)
    )


def _is_out_of_memory(error: BaseException | None) -> bool:
    """XLA and the loader of libraries say so only in words."""
    signs = (
        "RESOURCE_EXHAUSTED",
        "Out of memory",
        "bad_alloc",
        "Cannot allocate memory",
        "failed to map segment",
    )
    if error is None:
        return False
    is_said = isinstance(error, RuntimeError | ImportError) and any(sign in str(error) for sign in signs)
    return isinstance(error, MemoryError) or is_said or _is_out_of_memory(error.__cause__)


def _dispatch(arguments: list[str]) -> int:
    command, *rest = arguments or ["help"]
    if command == "help" or command in _HELP:
        print(command_help(rest[0]) if rest and rest[0] in COMMANDS else general_help())
    elif command == "--version":
        print(f"jdisp {jdisp.__version__}")
    elif command not in COMMANDS:
        raise ValueError(
            f"{quoted(command)} is not a command.{suggestion(command, COMMANDS)} "
            f"The commands, which come first, are {listing(list(COMMANDS))}."
        )
    elif _HELP.intersection(rest):
        print(command_help(command))
    elif command == "measures":
        if rest:
            raise ValueError("`jdisp measures` takes no arguments.")
        print(measures_help())
    else:
        invocation = parse_invocation(command, rest)
        return importlib.import_module(f"jdisp.cli.commands.{command}").run(invocation)
    return 0
