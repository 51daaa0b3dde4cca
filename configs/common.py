"""What all configs share."""

from typing import Any

from ml_collections import ConfigDict


def resolve(paper: dict[str, Any], variant: str, smoke: dict[str, Any]) -> ConfigDict:
    if variant not in ("", "smoke"):
        raise ValueError(f"Unknown variant {variant!r}. The only one is 'smoke'.")
    config = ConfigDict({"seed": 0, "trials": 20, "synthetic": False, **paper}).lock()
    if variant:
        config.update({"trials": 2, "synthetic": True, **smoke})
    return config
