"""The flags of every experiment's launcher."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from absl import app, flags, logging
from ml_collections import ConfigDict, config_flags


def launch(experiment: Callable[[ConfigDict, Path, Path], None]) -> None:
    config = config_flags.DEFINE_config_file(
        "config", None, "The experiment's file in configs/.", lock_config=True
    )
    data_dir = flags.DEFINE_string("data_dir", "data", "The folder of data sets; see docs/reproduction.md.")
    workdir = flags.DEFINE_string("workdir", None, "Where to write. Finished trials there are reused.")
    flags.mark_flags_as_required(["config", "workdir"])

    def main(arguments: Sequence[str]) -> int:
        if len(arguments) > 1:
            raise app.UsageError(f"Unexpected arguments: {arguments[1:]}")
        logging.set_verbosity(logging.WARNING)  # JAX reports each backend that it does not find.
        try:
            experiment(config.value, Path(data_dir.value), Path(str(workdir.value)))
        except (ValueError, OSError) as error:
            print(error, file=sys.stderr)
            return 2
        return 0

    app.run(main)
