"""The flags of every experiment's launcher."""

import difflib
import importlib
import inspect
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from absl import app, flags, logging
from ml_collections import ConfigDict, config_flags


def launch(experiment: Callable[[ConfigDict, Path, Path], None]) -> None:
    """Runs an experiment. The file of the same name in configs/ says which keys it has."""
    defaults = importlib.import_module(f"configs.{Path(inspect.getfile(experiment)).stem}").get_config()
    config = config_flags.DEFINE_config_file(
        "config", None, "The experiment's file in configs/.", lock_config=True
    )
    data_dir = flags.DEFINE_string(
        "data_dir", "data", "The folder of data sets; see docs/methods/reproduction.md."
    )
    workdir = flags.DEFINE_string("workdir", None, "Where to write. Finished trials there are reused.")
    flags.mark_flags_as_required(["config", "workdir"])

    def parse(arguments: list[str]) -> list[str]:
        overrides = [one.partition("=")[0] for one in arguments if one.startswith("--config.")]
        try:
            check_keys([flag.removeprefix("--config.") for flag in overrides], defaults)
            return app.parse_flags_with_usage(arguments)
        except (AttributeError, KeyError, TypeError, ValueError) as error:  # A locked config raises each.
            print(*error.args, file=sys.stderr)
            sys.exit(2)

    def main(arguments: Sequence[str]) -> int:
        if len(arguments) > 1:
            raise app.UsageError(f"Unexpected arguments: {arguments[1:]}")
        logging.set_verbosity(logging.WARNING)  # JAX reports each backend that it does not find.
        try:
            experiment(completed(config.value, defaults), Path(data_dir.value), Path(str(workdir.value)))
        except (ValueError, OSError) as error:
            print(error, file=sys.stderr)
            return 2
        return 0

    app.run(main, flags_parser=parse)


def completed(config: ConfigDict, defaults: ConfigDict) -> ConfigDict:
    """The config, with the default for each key that it leaves out."""
    check_keys(_keys(config), defaults)
    whole = ConfigDict(defaults.to_dict(), type_safe=False)
    whole.update(config)
    return whole.lock()


def check_keys(keys: Iterable[str], defaults: ConfigDict) -> None:
    """Refuses a key that the experiment would never read."""
    known = _keys(defaults)
    for key in keys:
        if key.partition("[")[0] not in known:
            hint = "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(key, known, n=1))
            raise ValueError(f"Unknown config key {key!r}.{hint} This experiment has: {', '.join(known)}.")


def _keys(config: ConfigDict) -> list[str]:
    nested = {key: value for key, value in config.items() if isinstance(value, ConfigDict)}
    return [*config, *(f"{key}.{inner}" for key, value in nested.items() for inner in _keys(value))]
