"""How long training runs, and by which recipe."""

import numbers
from dataclasses import dataclass
from typing import Any

from jdisp.base import checks

_DEFAULT_STEPS = {"default": 200, "paper": 10_000}


@dataclass(frozen=True, kw_only=True, eq=False)
class Recipe:
    recipe: str = "default"
    steps: int | None = None
    warm_up_steps: int = 100_000
    optimizer: Any = None

    def __post_init__(self) -> None:
        checks.choice("recipe", self.recipe, list(_DEFAULT_STEPS))
        for name, count in zip(("steps", "warm_up_steps"), self.lengths, strict=True):
            if not isinstance(count, numbers.Integral) or count < 1:
                raise ValueError(f"{name} must be a whole number of at least 1, not {count!r}.")
        if self.optimizer is not None and not (
            hasattr(self.optimizer, "init") and hasattr(self.optimizer, "update")
        ):
            raise ValueError(
                f"optimizer must be one of optax's, such as optax.adam(1e-3), not {self.optimizer!r}."
            )

    @property
    def lengths(self) -> tuple[int, int]:
        return _DEFAULT_STEPS[self.recipe] if self.steps is None else self.steps, self.warm_up_steps
