"""Parses a command's arguments, and refuses flags that contradict each other before any file is read."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from absl import flags

from jdisp.base.wording import listing, quoted, suggestion
from jdisp.cli.flags.definitions import METHODS, sections
from jdisp.cli.flags.usage import READS_A_TABLE
from jdisp.runtime.files import STANDARD_OUTPUT, descriptor_of
from jdisp.tables.loading.options import PARSERS, LoadOptions, read_options


@dataclass(frozen=True)
class Invocation:
    """A command, the table that it reads, its flags, and the arguments as they were typed.

    `keywords` are the flags that go to `jdisp.load`, and `options` is what it makes of them.
    """

    command: str
    path: str
    flags: flags.FlagValues
    arguments: tuple[str, ...]
    keywords: dict[str, Any]
    options: LoadOptions

    def get(self, name: str) -> object:
        """A flag's value, or None if this command has no such flag."""
        return self.flags[name].value if name in self.flags else None


def parse_invocation(command: str, arguments: Sequence[str]) -> Invocation:
    values = flags.FlagValues()
    values.set_gnu_getopt()
    for section in sections(command).values():
        for flag in section:
            values[flag.name] = flag
    try:
        paths = values([command, *map(_with_underscores, arguments)])[1:]
    except flags.UnrecognizedFlagError as error:
        raise ValueError(_unknown_flag(error.flagname, command, list(values))) from None
    except flags.Error as error:
        text = re.sub("already defined as .*", "it may be given only once", str(error).removeprefix("flag "))
        raise ValueError(text if text.endswith((".", "?")) else f"{text}.") from None
    path, keywords = _table_path(paths, values.example), _keywords(values)
    invocation = Invocation(command, path, values, tuple(arguments), keywords, read_options(keywords))
    if invocation.get("width") and invocation.get("require"):
        raise ValueError("Give either --width or --require, not both.")
    if "train_on" in values:
        _check_method(values)
    if "report" in values:
        _check_outputs(invocation)
    return invocation


def _with_underscores(argument: str) -> str:
    """Lets --group-by stand for --group_by, and --no-cache for --nocache."""
    name, equals, value = argument[2:].partition("=")
    if not argument.startswith("--"):
        return argument
    return "--" + re.sub("^no_", "no", name.replace("-", "_")) + equals + value


def _unknown_flag(name: str, command: str, known: list[str]) -> str:
    for other in READS_A_TABLE:
        if any(flag.name == name for section in sections(other).values() for flag in section):
            return f"--{name} is a flag of `jdisp {other}`, not of `jdisp {command}`."
    hint = suggestion(f"--{name}", [f"--{flag}" for flag in known])
    return f"Unknown flag --{name}.{hint} `jdisp {command} --help` lists the flags."


def _table_path(paths: list[str], example: bool) -> str:
    if example and paths:
        raise ValueError(f"Give either --example or a file ({quoted(paths[0])}), not both.")
    if example:
        from jdisp.example import PATH

        return str(PATH)
    if not paths:
        raise ValueError("Name the file to read, or '-' for standard input, or pass --example.")
    if len(paths) > 1:
        raise ValueError(
            f"Expected one file, but got {listing([quoted(path) for path in paths], 4)}. "
            "Put quotes round any value that holds spaces or '*', as in --measure='mean, gini'."
        )
    return paths[0]


def _keywords(values: flags.FlagValues) -> dict[str, Any]:
    """The flags that were given and are keywords of `load`. Repeats of a flag make one list."""

    def flat(given: list) -> list[str]:
        return [name for one in given for name in ([one] if isinstance(one, str) else one)]

    given = {name: values[name].value for name in PARSERS if name in values and values[name].present}
    return {name: flat(value) if isinstance(value, list) else value for name, value in given.items()}


def _check_method(values: flags.FlagValues) -> None:
    if (name := values.method.lower().replace("-", "_")) in METHODS:
        values.method = name
    elif not Path(values.method).is_file():
        raise ValueError(
            f"--method={values.method} is neither a method nor a file of stored levels."
            f"{suggestion(values.method, METHODS)} The methods are {listing(METHODS)}."
        )
    is_searched = "correction" in values and values.correction == "split"
    if (
        values.train_on or (values.pilot and not (is_searched or values.judge))
    ) and values.method != "nn_opt":
        raise ValueError(
            "--train_on and --pilot need --method=nn_opt. --pilot also serves --judge and --correction=split."
        )
    if values.train_on and (values.train_on == "pilot") != bool(values.pilot):
        raise ValueError("--train_on=pilot and --pilot=FILE go together.")


def _check_outputs(invocation: Invocation) -> None:
    """Finds out now, not after the work, that a result could not be written or would destroy an input."""
    inputs = (
        invocation.path,
        getattr(invocation.flags, "pilot", None),
        getattr(invocation.flags, "method", None),
    )
    taken = [Path("/dev/stdin" if path == "-" else path).resolve() for path in inputs if path]
    for name in ("report", "csv"):
        given = Path(str(invocation.get(name)))
        is_device = given.exists() and not (given.is_file() or given.is_dir())
        if not invocation.get(name) or invocation.get(name) == STANDARD_OUTPUT or is_device:
            continue
        path = given.resolve()
        if path in taken:
            raise ValueError(f"--{name}={invocation.get(name)} would overwrite another file of this run.")
        is_open = given.exists() and descriptor_of(given) is not None
        if path.is_dir() or not (is_open or (path.parent.is_dir() and os.access(path.parent, os.W_OK))):
            raise ValueError(
                f"Cannot write --{name}={invocation.get(name)}: name a file in a folder you can write to."
            )
        taken.append(path)
