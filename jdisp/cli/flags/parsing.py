"""Parses a command's arguments, and refuses flags that contradict each other before any file is read."""

import itertools
import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from absl import flags

from jdisp.base.wording import listing, quoted, suggestion
from jdisp.cli.flags.definitions import METHODS, sections
from jdisp.cli.flags.usage import READS_A_TABLE
from jdisp.runtime.files import STANDARD_OUTPUT, descriptor_of

_NEEDS = {
    "score": ("label",),
    "class_scores": ("label", "loss_fn"),
    "thresholds": ("score",),
    "max_weight": ("weight",),
}
_FOR_SCORES = ("label", "loss_fn", "logits")
_SOURCES = ("loss", "gain", "score", "class_scores")
_EXCLUDES = (*itertools.combinations(_SOURCES, 2), ("group", "group_by"), ("width", "require"))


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
    _check_scores(values)
    _check_pairing(request)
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
    for name in _FOR_SCORES:
        if request.get(name) and not (request.flags.score or request.flags.class_scores):
            raise ValueError(f"--{name} needs --score too; see `jdisp {request.command} --help`.")
    if request.flags.weight and not request.flags.max_weight:
        raise ValueError(
            "--weight needs --max_weight, the most that a weight can be (with --cluster_by, a cluster's total). "
            "It is never taken from the sample, which may have missed the heaviest rows."
        )
    for name, needed in _NEEDS.items():
        if request.get(name) and (absent := [f"--{other}" for other in needed if not request.get(other)]):
            raise ValueError(f"--{name} needs {listing(absent)} too; see `jdisp {request.command} --help`.")


def _check_losses(values: flags.FlagValues) -> None:
    if not any(values[name].value for name in _SOURCES):
        raise ValueError(
            "Say where the losses are: --loss=COLUMNS --support=LOW,HIGH; "
            "or --score=COLUMNS --label=COLUMN, alone for rates or with --loss_fn=brier."
        )
    for name in ("loss", "gain"):
        if values[name].value and not values.support:
            raise ValueError(
                f"--{name} needs --support, the range that the {name} can take: 0,1 or 0,inf or binary, for "
                "example. It is never taken from the sample, which may have missed the worst cases."
            )
    if values.missing is not None:
        if not (values.loss or values.gain):
            raise ValueError("--missing needs --loss or --gain. For a missing score, pass --drop_missing.")
        is_binary = values.support == "binary"
        if not (
            values.missing in (0, 1)
            if is_binary
            else values.support[0] <= values.missing <= values.support[1]
        ):
            raise ValueError(f"--missing={values.missing:.15g} must lie within --support.")
    if values.gain and values.support[1] == math.inf:
        raise ValueError(
            "--gain needs a --support with a finite top, since the loss is that top less the gain."
        )


def _check_scores(values: flags.FlagValues) -> None:
    are_decisions = values.score and values.loss_fn in (None, "zero_one")
    if values.thresholds and not are_decisions:
        raise ValueError("--thresholds needs --loss_fn=zero_one, or no --loss_fn.")
    if values.logits and are_decisions and not all(0 < t < 1 for t in values.thresholds or [0]):
        raise ValueError(
            "With --logits, decisions need --thresholds on the probability, between 0 and 1, such as 0.5."
        )
    if values.score and not values.loss_fn and values.support not in (None, "binary", (0, 1)):
        raise ValueError(
            "With no --loss_fn the scores are decisions, which need no --support. Give a --loss_fn."
        )
    if values.class_scores and values.loss_fn not in ("brier", "zero_one"):
        raise ValueError("--class_scores needs --loss_fn=zero_one or --loss_fn=brier.")
    if values.class_scores and not values.label.bare_column:
        raise ValueError("With --class_scores, --label is the column of true classes, not a condition.")


def _check_pairing(request: Request) -> None:
    """Rows that were paired by their order alone could be different examples, and the bound would be wrong."""
    values = request.flags
    if not values.candidate_by or values.id or values.cluster_by:
        return
    asked = " ".join(str(request.get(name)) for name in ("measure", "objective", "require"))
    if values.against or re.search(r"\bregret\b", asked, re.IGNORECASE):
        raise ValueError(
            f"{'--against' if values.against else 'regret'} compares candidates on the same example, "
            "so a long table needs --id, the column that names each row's example."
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
    inputs = (request.path, request.flags.pilot, request.flags.method)
    taken = [Path("/dev/stdin" if path == "-" else path).resolve() for path in inputs if path]
    for name in ("report", "csv"):
        given = Path(str(request.get(name)))
        is_device = given.exists() and not (given.is_file() or given.is_dir())
        if not request.get(name) or request.get(name) == STANDARD_OUTPUT or is_device:
            continue
        path = given.resolve()
        if path in taken:
            raise ValueError(f"--{name}={request.get(name)} would overwrite another file of this run.")
        is_open = given.exists() and descriptor_of(given) is not None
        if path.is_dir() or not (is_open or (path.parent.is_dir() and os.access(path.parent, os.W_OK))):
            raise ValueError(
                f"Cannot write --{name}={request.get(name)}: name a file in a folder you can write to."
            )
        taken.append(path)
