"""Describes the interface of whichever jdisp is imported. The JSON files beside it hold that for each release."""

import dataclasses
import inspect

import jdisp
from jdisp.cli.flags.definitions import sections

PLAIN = (str, int, float, bool, type(None), tuple)
OPERATORS = "add radd sub rsub mul rmul truediv rtruediv pow neg abs le ge call"


def parameters(function):
    """Each parameter's name, kind and default. A default that is no plain value counts only as being there."""
    return [
        [
            one.name,
            one.kind.name,
            None if one.default is one.empty else repr(one.default) if isinstance(one.default, PLAIN) else "",
        ]
        for one in inspect.signature(function).parameters.values()
        if one.name != "self" and not one.name.startswith("_")
    ]


def describe(value):
    is_dict = inspect.isclass(value) and issubclass(value, dict)  # Python knows no signature for those.
    described = {"module": value.__module__, "parameters": [] if is_dict else parameters(value)}
    if inspect.isclass(value):
        fields = (
            [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        )
        operators = [f"__{name}__" for name in OPERATORS.split() if f"__{name}__" in dir(value)]
        names = [name for name in {*dir(value), *fields} if not name.startswith("_")]
        described["attributes"] = {
            name: parameters(member) if inspect.isfunction(member := getattr(value, name, None)) else None
            for name in sorted(names + operators)
        }
    return described


def public_names():
    names = {name: getattr(jdisp, name) for name in jdisp.__all__}
    for name, module in list(names.items()):
        if inspect.ismodule(module):
            names |= {f"{name}.{inner}": getattr(module, inner) for inner in names.pop(name).__all__}
    return {name: describe(value) for name, value in names.items() if callable(value)}


def flags():
    return {
        command: {flag.name: repr(flag.default) for section in sections(command).values() for flag in section}
        for command in ("bound", "select", "plan", "audit", "monitor", "worst_groups")
    }
