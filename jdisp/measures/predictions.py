"""What the measures of decisions and of scores share: whose predictions they read."""

import copy
from typing import Literal, Self

import numpy as np

from jdisp.base.pytree import static
from jdisp.measures.term import Term
from jdisp.sample.sample import Sample

Whose = Literal["candidate", "baseline"]


class OfPredictions(Term):
    """A term of predictions beside the truth. Against a baseline, `whose` says which of the two models it reads."""

    whose: Whose | None = static(default=None, init=False, repr=False)

    @property
    def is_paired(self) -> bool:
        """Whether it is a mean over rows that the labels alone pick, so that two models differ row by row."""
        return False

    def of(self, whose: Whose) -> Self:
        term = copy.copy(self)
        term._store("whose", whose)
        return term

    def predictions(
        self, sample: Sample, own: np.ndarray | None, baseline: np.ndarray | None
    ) -> np.ndarray | None:
        """The one of these two tables that the term reads."""
        if sample.baseline is not None and self.whose is None:
            raise ValueError(f"{self} cannot be taken against a baseline here. Bound it for each candidate.")
        return baseline if self.whose == "baseline" else own

    def __str__(self) -> str:
        return "the baseline's " * (self.whose == "baseline") + super().__str__()
