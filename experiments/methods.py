"""The methods that a config lists: jdisp's own by name, and a user's by import path."""

import hashlib
import pkgutil
import sys
from pathlib import Path
from typing import Any

from ml_collections import ConfigDict

import jdisp

_LABELS = {
    "auto": "auto",
    "berk_jones": "Berk-Jones",
    "betting": "betting",
    "dkw": "DKW",
    "nn_opt": "NN-Opt",
    "truncated_berk_jones": "truncated Berk-Jones",
}


def listed_methods(config: ConfigDict) -> dict[str, Any]:
    """Each of `config.methods` as a value for `method=`, under its label in tables."""
    names = config.methods
    if isinstance(names, str) or not names or len(set(names)) < len(names):
        raise ValueError(f"config.methods must list one or more methods, each once; got {names!r}.")
    trained = jdisp.NNOpt(steps=config.get("steps")) if "nn_opt" in names else None
    return {
        _LABELS.get(name, name): trained if name == "nn_opt" else name if name in _LABELS else _imported(name)
        for name in names
    }


def source_hashes(names: list[str]) -> dict[str, str]:
    """A hash of the module of each user's method, so that an edited method does not reuse finished trials."""
    modules = {name: sys.modules.get(name.partition(":")[0]) for name in names if name not in _LABELS}
    return {
        name: hashlib.sha256(Path(file).read_bytes()).hexdigest()
        for name, module in modules.items()
        if (file := getattr(module, "__file__", None))
    }


def _imported(path: object) -> Any:
    if not isinstance(path, str) or ":" not in path:
        raise ValueError(
            f"config.methods has {path!r}. Choose from {', '.join(_LABELS)}, "
            "or give your own by its import path, as in 'my_package.my_module:my_method'."
        )
    try:
        found = pkgutil.resolve_name(path)
    except (ImportError, AttributeError, ValueError) as error:
        raise ValueError(
            f"Cannot import the method {path!r}: {error}. Check its spelling, and that its folder is on PYTHONPATH."
        ) from error
    return found() if isinstance(found, type) else found
