"""The pages of the reference that are written from the code."""

import inspect
from collections.abc import Iterable
from itertools import groupby

import jdisp
from jdisp.cli.flags.definitions import sections
from jdisp.cli.flags.usage import COMMANDS, READS_A_TABLE, described
from jdisp.expressions import catalogue
from jdisp.expressions.synonyms import SYNONYMS
from jdisp.measures.catalogue import Entry

_PUBLIC: list[str] = vars(jdisp)["__all__"]  # It is made at run time, so type checkers do not see it.
_NOTICE = "<!-- `make renew` writes this page from the code. Edit the code, not the page. -->"


def flags_page() -> str:
    by_heading: dict[str, dict[tuple[str, str], list[str]]] = {}
    for command in READS_A_TABLE:
        for heading, section in sections(command).items():
            for flag in section:
                by_heading.setdefault(heading, {}).setdefault(described(flag), []).append(command)
    parts = [
        "`jdisp COMMAND --help` prints these. [The command](command.md) explains conditions, expressions and outputs.",
        _table(["command", "what it does"], ([f"`jdisp {name}`", text] for name, text in COMMANDS.items())),
    ]
    for heading, found in by_heading.items():
        rows = [[*_flag(usage, text), _which(commands)] for (usage, text), commands in found.items()]
        parts += [f"## {heading}", _table(["flag", "meaning", "commands"], rows)]
    return _page("Commands and flags", parts)


def measures_page() -> str:
    parts = [
        "`jdisp measures` prints these. X is the loss, F its CDF and Q its quantile function. TP, FP, TN and FN are "
        "the shares of true and false positives and negatives. [Measures](measures.md) says how they combine."
    ]
    built_in = (entry for entry in catalogue() if entry.is_built_in)
    for family, entries in groupby(built_in, lambda entry: entry.family):
        parts += [
            f"## {family}",
            _table(["expression", "in Python", "in words", "definition"], map(_measure, entries)),
        ]
    synonyms = ([f"`{one.signature}`", f"`{one.summary}`"] for one in SYNONYMS.values())
    return _page(
        "List of measures", [*parts, "## Other names", _table(["you may type", "it means"], synonyms)]
    )


def library_page() -> str:
    kinds: dict[str, list[str]] = {"Functions": [], "Classes": [], "Measures": [], "Modules": []}
    for name in sorted(_PUBLIC, key=str.lower):
        public = getattr(jdisp, name)
        # By its public name, `band` would be taken for the module that holds it.
        home = public.__module__ if getattr(public, "__module__", "").endswith(f".{name}") else "jdisp"
        kinds[_kind(public)].append(f"::: {home}.{name}")
    parts = [
        "Each is `jdisp.NAME`. Its docstring is shown by `help`, and here in the site that `make docs` builds."
    ]
    for heading, names in kinds.items():
        parts += [f"## {heading}", *names]
    return _page("Functions and classes", parts)


PAGES = {"flags.md": flags_page, "catalogue.md": measures_page, "api.md": library_page}


def _kind(public: object) -> str:
    if inspect.isclass(public):
        return "Measures" if issubclass(public, jdisp.Measure) else "Classes"
    return "Modules" if inspect.ismodule(public) else "Functions"


def _flag(usage: str, text: str) -> tuple[str, str]:
    """Choices go with the meaning, since renderers disagree on a bar in code in a table."""
    name, _, value = usage.partition("=")
    if "|" not in value:
        return f"`{usage}`", text
    return f"`{name}`", ", ".join(f"`{choice}`" for choice in value.split("|")) + f". {text}"


def _which(commands: list[str]) -> str:
    others = [command for command in READS_A_TABLE if command not in commands]
    if len(others) < len(commands):
        return "all but " + ", ".join(others) if others else "all"
    return ", ".join(commands)


def _measure(entry: Entry[jdisp.Measure]) -> list[str]:
    kind = entry.build.__self__  # type: ignore[attr-defined]
    name = f"`{kind.__name__}`" if kind.__name__ in _PUBLIC else ""
    definition = " ".join(inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[0].split())
    is_own = definition != entry.summary and not definition.startswith(
        f"{kind.__name__}("
    )  # A dataclass's default.
    return [f"`{entry.signature}`", name, entry.summary, definition if is_own else ""]


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = ["| " + " | ".join(map(_cell, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _cell(text: str) -> str:
    """Outside code, a bar would end the cell, and a star would start emphasis."""
    parts = text.split("`")
    parts[::2] = [part.replace("|", r"\|").replace("*", r"\*") for part in parts[::2]]
    return "`".join(parts)


def _page(title: str, parts: list[str]) -> str:
    return "\n\n".join([f"# {title}", _NOTICE, *parts]) + "\n"
