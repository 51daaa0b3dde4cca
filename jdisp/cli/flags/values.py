"""The flags' values, as absl takes them."""

from collections.abc import Callable

from absl import flags

from jdisp.tables.loading import values


class Value(flags.ArgumentParser):
    """Parses a flag with a function, and names its value for the help."""

    def __init__(self, placeholder: str, convert: Callable[[str], object] = str) -> None:
        self.placeholder, self._convert = placeholder, convert

    def parse(self, argument: str) -> object:
        if not argument or argument.startswith("--"):  # The next flag, taken for a value that was left out.
            raise ValueError(f"expected {self.placeholder}")
        return self._convert(argument)


def choice(*choices: str) -> Value:
    return Value("|".join(choices), values.choice(*choices))


def number(placeholder: str, kind: type, wanted: str, is_valid: Callable[[float], bool]) -> Value:
    return Value(placeholder, values.number(kind, wanted, is_valid))
