"""Parses a command's arguments, and refuses flags that contradict each other before any file is read."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from absl import flags

from jdisp.base.wording import listing, quoted, suggestion
from jdisp.cli.flags.definitions import METHODS, sections
from jdisp.cli.flags.usage import READS_A_TABLE

_NEEDS = {
    "score": ("label", "loss_fn"),
    "label": ("score",),
    "loss_fn": ("score",),
    "logits": ("score",),
    "thresholds": ("score",),
}
_EXCLUDES = (("loss", "score"), ("group", "group_by"), ("width", "require"))


@dataclass(frozen=True)
class Request:
    """A command, the table that it reads, its flags, and the arguments as they were typed."""

    command: str
    path: str
    flags: flags.FlagValues
    arguments: tuple[str, ...]

    def get(self, name: str) -> object:
        """A flag's value, or None if this command has no such flag."""
        return self.flags[name].value if name in self.flags else None


def parse_request(command: str, arguments: Sequence[str]) -> Request:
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
    request = Request(command, _table_path(paths, values.example), values, tuple(arguments))
    _check_together(request)
    _check_losses(values)
    if command != "plan":
        _check_method(values)
        _check_outputs(request)
    return request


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


def _check_together(request: Request) -> None:
    for first, second in _EXCLUDES:
        if request.get(first) and request.get(second):
            raise ValueError(f"Give either --{first} or --{second}, not both.")
    for name, needed in _NEEDS.items():
        if request.get(name) and (absent := [f"--{other}" for other in needed if not request.get(other)]):
            raise ValueError(f"--{name} needs {listing(absent)} too; see `jdisp {request.command} --help`.")


def _check_losses(values: flags.FlagValues) -> None:
    if not values.loss and not values.score:
        raise ValueError(
            "Say where the losses are: --loss=COLUMNS --support=LOW,HIGH, "
            "or --score=COLUMNS --label=COLUMN --loss_fn=brier."
        )
    if values.loss and not values.support:
        raise ValueError(
            "--loss needs --support, the range that the loss can take: 0,1 or 0,inf or binary, for example. "
            "It is never taken from the sample, which may have missed the worst cases."
        )
    if values.thresholds and values.loss_fn != "zero_one":
        raise ValueError("--thresholds needs --loss_fn=zero_one.")
    if (
        values.logits
        and values.loss_fn == "zero_one"
        and not all(0 < t < 1 for t in values.thresholds or [0])
    ):
        raise ValueError(
            "With --logits, zero_one needs --thresholds on the probability, between 0 and 1, such as 0.5."
        )


def _check_method(values: flags.FlagValues) -> None:
    if (name := values.method.lower().replace("-", "_")) in METHODS:
        values.method = name
    elif not Path(values.method).is_file():
        raise ValueError(
            f"--method={values.method} is neither a method nor a file of stored levels."
            f"{suggestion(values.method, METHODS)} The methods are {listing(METHODS)}."
        )
    if (values.train_on or values.pilot) and values.method != "nn_opt":
        raise ValueError("--train_on and --pilot need --method=nn_opt.")
    if values.train_on and (values.train_on == "pilot") != bool(values.pilot):
        raise ValueError("--train_on=pilot and --pilot=FILE go together.")


def _check_outputs(request: Request) -> None:
    """Finds out now, not after the work, that a result could not be written or would destroy an input."""
    taken = [
        Path(path).resolve() for path in (request.path, request.flags.pilot, request.flags.method) if path
    ]
    for name in ("report", "csv"):
        if not request.get(name):
            continue
        path = Path(str(request.get(name))).resolve()
        if path in taken:
            raise ValueError(f"--{name}={request.get(name)} would overwrite another file of this run.")
        if (path.exists() and not path.is_file()) or not (
            path.parent.is_dir() and os.access(path.parent, os.W_OK)
        ):
            raise ValueError(
                f"Cannot write --{name}={request.get(name)}: name a file in a folder you can write to."
            )
        taken.append(path)
