"""The text of --help and of `jdisp measures`."""

import shutil
import textwrap
from itertools import groupby

from absl import flags

from jdisp.cli.flags.definitions import sections

COMMANDS = {
    "bound": "Bound measures of a loss, for each candidate and group.",
    "select": "Choose among candidates, proving limits on the way.",
    "audit": "Judge limits in each group, and say who is worse off and by how much.",
    "worst_groups": "Search for the subgroups in which a model does worst, and prove them on other rows.",
    "monitor": "Watch limits from period to period, and raise an alarm when one is broken.",
    "plan": "Estimate, from a pilot file, how many rows a width or a limit would take.",
    "measures": "List the measures.",
}
READS_A_TABLE = ("bound", "select", "audit", "worst_groups", "monitor", "plan")
_EXAMPLES = {
    "bound": [
        "jdisp bound --example --loss='model_*' --support=0,1 --measure='mean, cvar(0.9), gini'",
        "jdisp bound predictions.csv --score=p --label=outcome --loss_fn=brier \\\n"
        "    --group_by=race,sex --measure='mean, max_gap(mean)' --report=audit.html",
        "jdisp bound predictions.csv --score=p --label=outcome --thresholds=0.5 \\\n"
        "    --group_by=sex --measure='fpr, fnr, equalized_odds'",
        "jdisp bound scores.csv --gain=score --support=0,1 --candidate_by=model \\\n"
        "    --id=question --against=old_model",
    ],
    "select": [
        "jdisp select --example --loss='model_*' --support=0,1 \\\n"
        "    --objective='mean + 0.2*gini' --require='cvar(0.9) <= 0.8'",
    ],
    "audit": [
        "jdisp audit applicants.csv --score=hired --favourable=yes --group_by=race,sex \\\n"
        "    --require='impact_ratio >= 0.8' --min_group=30 --report=audit.html",
    ],
    "worst_groups": ["jdisp worst_groups people.csv --loss=error --support=binary --among=age,job,sex"],
    "monitor": [
        "jdisp monitor log.csv --score=predicted --label=actual --time=date --every=month \\\n"
        "    --require='mean <= 0.2' --report=monitor.html",
    ],
    "plan": ["jdisp plan --example --loss='model_*' --support=0,1 --measure=mean --width=0.01"],
}
_FILES = (
    "FILE is CSV, TSV, JSON Lines, Parquet, Excel, .npy or .npz, perhaps gzipped; '-' is standard input. "
    "Each row is an example that no candidate was fitted on."
)
_STATUS = (
    "Exit status: 0; 1 when `select` certifies no candidate, a limit of `audit` fails or `monitor` has raised an "
    "alarm; 2 for bad input; 3 when a "
    "limit of `audit` is undecided and none fails; 70 for a bug; 130 if interrupted."
)
_INDENT = 26


def general_help() -> str:
    return _paragraphs(
        _wrap("jdisp: guaranteed bounds on how large a model's errors are, and how unequally they fall."),
        "Usage: jdisp COMMAND [FILE] [--flag=value ...]",
        "\n".join(_item(name, summary, 16) for name, summary in COMMANDS.items()),
        _wrap(_FILES),
        _examples([example for examples in _EXAMPLES.values() for example in examples]),
        *_sections("bound"),
        _wrap("These are the flags of `bound`. For another command's, see `jdisp COMMAND --help`."),
        _wrap(_STATUS),
    )


def command_help(command: str) -> str:
    if command not in READS_A_TABLE:
        return _paragraphs(f"Usage: jdisp {command}", COMMANDS[command])
    return _paragraphs(
        f"Usage: jdisp {command} FILE [--flag=value ...]",
        _wrap(f"{COMMANDS[command]} {_FILES}"),
        _examples(_EXAMPLES[command]),
        *_sections(command),
        _wrap(_STATUS),
    )


def measures_help() -> str:
    from jdisp.expressions import catalogue
    from jdisp.expressions.synonyms import SYNONYMS

    families = [
        "\n".join([f"{title}:", *(_item(entry.signature, entry.summary, 38) for entry in entries)])
        for title, entries in groupby(catalogue(), lambda entry: entry.family)
    ]
    families.append(
        "\n".join(["Other names:", *(_item(one.signature, one.summary, 38) for one in SYNONYMS.values())])
    )
    return _paragraphs(*families, _examples(["--measure='mean, cvar(0.9) - mean, max_gap(quantile(0.5))'"]))


def described(flag: flags.Flag) -> tuple[str, str]:
    """How a flag is written, and what it means."""
    if flag.boolean:
        return f"--{'no' if flag.default else ''}{flag.name}", flag.help
    default = f" Default: {flag.default}." if flag.default else ""
    return f"--{flag.name}={flag.parser.placeholder}", flag.help + default  # type: ignore[attr-defined]


def _sections(command: str) -> list[str]:
    return [
        "\n".join([f"{title}:", *(_item(*described(flag)) for flag in section)])
        for title, section in sections(command).items()
    ]


def _item(name: str, text: str, indent: int = _INDENT) -> str:
    body = _wrap(text, " " * indent)
    return f"  {name}\n{body}" if len(name) + 4 > indent else f"  {name}".ljust(indent) + body[indent:]


def _examples(examples: list[str]) -> str:
    return "Examples:\n" + textwrap.indent("\n".join(examples), "  ")


def _wrap(text: str, indent: str = "") -> str:
    width = min(100, max(60, shutil.get_terminal_size((100, 24)).columns))
    return textwrap.fill(text, width, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)


def _paragraphs(*paragraphs: str) -> str:
    return "\n\n".join(paragraphs)
