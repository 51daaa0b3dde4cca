"""The jdisp command. Help and flags are dealt with before JAX is loaded."""

import importlib
import io
import os
import sys
import traceback
from collections.abc import Sequence

import jdisp
from jdisp.base.text import printable
from jdisp.base.wording import listing, quoted, suggestion
from jdisp.cli.flags import COMMANDS, command_help, general_help, measures_help, parse_request
from jdisp.runtime.interrupts import insist_on_interrupts

__all__ = ["main"]

_BAD_INPUT, _BUG, _INTERRUPTED, _BROKEN_PIPE = 2, 70, 130, 141
_HELP = {"-h", "-help", "--help", "--helpshort", "--helpfull"}
_OUT_OF_MEMORY = (
    "Out of memory. Ask for fewer candidates or groups at once, or give a random sample of the rows."
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command on `arguments` (by default, the process's own) and returns its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A label that the terminal cannot show.
    if arguments is None:
        insist_on_interrupts()
    try:
        status = _dispatch(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes again as it exits.
        return _BROKEN_PIPE
    except (ValueError, OSError) as error:
        print("jdisp:", "\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("jdisp: interrupted.", file=sys.stderr, flush=True)
        if arguments is None:
            os._exit(_INTERRUPTED)  # An orderly exit would wait for compiled code that is still running.
        return _INTERRUPTED
    except Exception as error:
        if _is_out_of_memory(error):
            print(f"jdisp: {_OUT_OF_MEMORY}", file=sys.stderr)
            return _BAD_INPUT
        traceback.print_exc()  # Left alone, Python would exit with 1, which means "none is certified".
        return _BUG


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
        request = parse_request(command, rest)
        return importlib.import_module(f"jdisp.cli.commands.{command}").run(request)
    return 0
