"""Trained levels with their history: saving them and loading them."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from jdisp.base import checks
from jdisp.levels import Levels, achieved_delta
from jdisp.levels.extension import resize
from jdisp.runtime.files import write_atomically

_KIND, _FORMAT = "jdisp levels", 1


class TrainedLevels(Levels):
    """`Levels` from `nn_opt`. `training` records how they were made, with a hash of any pilot."""

    training: Any = None

    def __new__(cls, floor: Any, ceiling: Any, training: dict[str, Any] | None = None) -> "TrainedLevels":
        levels = super().__new__(cls, floor, ceiling)
        levels.training = training
        return levels

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes versioned JSON, whole or not at all. `jdisp.load_levels` reads it."""
        content = {"kind": _KIND, "format": _FORMAT, "training": self._record()}
        content |= {edge: np.asarray(values).tolist() for edge, values in self._asdict().items()}
        write_atomically(path, json.dumps({**content, "sha256": _checksum(content)}, indent=1) + "\n")

    def resized(self, n: int, delta: float | None = None) -> "TrainedLevels":
        """Levels for n losses that favour the same quantiles, with no more training. They are certified afresh.

        `delta` is the chance that they are crossed, by default the one that these were trained for.
        """
        record = self._record()
        delta = checks.delta(record["delta"] if delta is None else delta)
        return TrainedLevels(
            *resize(self, n, delta), {"trained_n": len(self.floor)} | record | {"delta": delta}
        )

    def _record(self) -> dict[str, Any]:
        if self.training is None:
            raise ValueError("These levels have lost the record of their training. Use what nn_opt returned.")
        return self.training


def load_levels(path: str | os.PathLike[str]) -> TrainedLevels:
    """Reads levels that `TrainedLevels.save` wrote, and certifies them again.

    Raises:
      ValueError: If the file is damaged or edited, or its levels do not meet the delta that it states.
    """
    try:
        content = json.loads(Path(path).read_bytes())
        if content["kind"] != _KIND:
            raise ValueError("it holds something else")
        if content["format"] != _FORMAT:
            raise ValueError(f"its format is {content['format']!r}, so it needs a later release of jdisp")
        if content.pop("sha256") != _checksum(content):
            raise ValueError("it was changed after it was saved")
        levels = TrainedLevels(*checked_levels(content["floor"], content["ceiling"]), content["training"])
        if not achieved_delta(levels) <= checks.delta(levels.training["delta"]):
            raise ValueError("its levels are crossed more often than it says")
        set(levels.training["pilot_hashes"])
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        cause = error if type(error) is ValueError else "it is cut short, or is not a file of levels"
        raise ValueError(
            f"Cannot use {os.fspath(path)} as levels: {cause}. Train and save them again."
        ) from None
    return levels


def checked_levels(floor: Any, ceiling: Any) -> tuple[np.ndarray, np.ndarray]:
    floor, ceiling = np.array(floor, float), np.array(ceiling, float)
    if floor.ndim != 1 or not floor.size or floor.shape != ceiling.shape:
        raise ValueError("the floor and the ceiling must be vectors of one length")
    if not all(np.all(np.diff(edge, prepend=0, append=1) >= 0) for edge in (floor, ceiling)):
        raise ValueError("levels must be non-decreasing and within [0, 1]")
    return floor, ceiling


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
