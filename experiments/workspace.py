"""A run's folder: its record, its finished trials, and its tables and figures. Files are written whole."""

import hashlib
import importlib.metadata
import io
import json
import platform
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from rich.console import Console
from rich.progress import track

import jdisp
from experiments.methods import source_hashes

Record = Mapping[str, object]
Records = list[Record]
_FORMAT = 1


class Workspace:
    """`source` names the data, and goes on every output. `data` tells one data set's trials from another's."""

    def __init__(
        self, folder: Path, settings: dict[str, Any], source: str, data: Sequence[np.ndarray] = ()
    ) -> None:
        self.folder, self.settings, self.source = folder, settings, source
        versions = {
            name: importlib.metadata.version(name) for name in ("jax", "numpy", "scipy", "flax", "optax")
        }
        versions |= {"jdisp": jdisp.__version__, "python": platform.python_version()}
        data_hash = hashlib.sha256(b"".join(array.tobytes() for array in data)).hexdigest()
        record = {
            "format": _FORMAT,
            "config": settings,
            "data": source,
            "data_sha256": data_hash,
            "versions": versions,
            "method_sha256": source_hashes(settings.get("methods", [])),
        }
        self.write("run.json", json.dumps(record, indent=1))
        identity = json.dumps(record | {"config": settings | {"trials": None}}, sort_keys=True)
        self._trials = f"trials/{hashlib.sha256(identity.encode()).hexdigest()[:12]}"

    def run_trials(self, trial: Callable[[np.random.Generator], Records]) -> pd.DataFrame:
        """Runs each trial that has not finished, on a generator of its own, and writes all their records."""
        if self.settings["trials"] < 1:
            raise ValueError("config.trials must be at least 1.")
        records, console = [], Console(stderr=True)
        for index in track(
            range(self.settings["trials"]), "Trials", console=console, disable=not console.is_terminal
        ):
            name = f"{self._trials}/{index}.json"
            if not (self.folder / name).exists():
                self.write(name, json.dumps(trial(self.generator(index))))
                if not console.is_terminal:
                    console.print(f"Finished trial {index + 1} of {self.settings['trials']}.")
            records += [{"trial": index, **record} for record in json.loads((self.folder / name).read_text())]
        return self.write_results(records)

    def generator(self, trial: int) -> np.random.Generator:
        return np.random.default_rng([self.settings["seed"], trial])

    def write_results(self, records: Sequence[Record]) -> pd.DataFrame:
        self.write(
            "results.json",
            json.dumps({"format": _FORMAT, "data": self.source, "results": records}, allow_nan=False),
        )
        results = pd.DataFrame(records)
        self.write("results.csv", results.assign(data=self.source).to_csv(index=False))
        return results

    def write_table(self, name: str, rows: Sequence[Record], caption: str) -> None:
        header = list(dict.fromkeys(key for row in rows for key in row))
        lines = [header, *([str(row.get(key, "")) for key in header] for row in rows)]
        caption = f"{caption} Data: {self.source}."
        markdown = [f"| {' | '.join(line)} |" for line in [header, ["---"] * len(header), *lines[1:]]]
        self.write(f"{name}.md", "\n".join([caption, "", *markdown, ""]))
        top, *body = (" & ".join(map(_latex, line)) + r" \\" for line in lines)
        tabular = [rf"\begin{{tabular}}{{{'l' * len(header)}}}", top, r"\hline", *body, r"\end{tabular}"]
        self.write(
            f"{name}.tex",
            "\n".join([r"\begin{table}", rf"\caption{{{_latex(caption)}}}", *tabular, r"\end{table}", ""]),
        )
        print(caption, "", *markdown, "", sep="\n")

    def write_figure(self, name: str, figure: Figure) -> None:
        if "trials" in self.settings:
            figure.supxlabel(f"Data: {self.source}", fontsize=8, color="0.4")
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
        self.write(f"{name}.png", image.getvalue())

    def write(self, name: str, content: str | bytes) -> None:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{path.name}.partial")
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)


def panels(columns: int, rows: int = 1, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(max(3.9 * columns, 6), 3.3 * rows + 0.3), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def spread(values: pd.Series) -> str:
    """The median, and the 10th and 90th percentiles."""
    low, middle, high = values.quantile([0.1, 0.5, 0.9])
    return f"{middle:#.3g} ({low:#.3g} to {high:#.3g})"


def how_often(events: pd.Series) -> str:
    return f"{events.sum()} of {len(events)}"


def _latex(text: str) -> str:
    return re.sub(r"([&%$#_{}])", r"\\\1", text).replace("^", r"\^{}")
