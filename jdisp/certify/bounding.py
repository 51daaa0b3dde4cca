"""`bound`."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from jax.sharding import Mesh

from jdisp.certify.engine import bound_questions
from jdisp.certify.request import read_request
from jdisp.methods.questions import ends_of, question_for


def bound(
    measure: Any,
    losses: Any,
    *,
    support: Any,
    delta: float = 0.05,
    side: str = "both",
    groups: Any = None,
    method: Any = "auto",
    seed: int | None = None,
    keep_bands: bool = False,
    mesh: Mesh | None = None,
) -> Any:
    """Bounds a measure of the population that the losses were drawn from.

    Everything that one call returns holds together, except with probability `delta`, if the rows are
    independent draws and the candidates were fixed without looking at them.

    Args:
      measure: A measure, or a dict of them.
      losses: A vector; or a table or a dict of vectors, with a column for each candidate. Never modified.
      support: `(low, high)`, the range that the loss can take, where an end may be infinite; or "binary".
      delta: The chance that anything returned is wrong.
      side: "upper", "lower" or "both". An end that is not asked for is the one that needs no data.
      groups: A label for each row; a list or table of label columns, for their intersections; or a dict of
        boolean masks, which may overlap. A measure that does not span groups is bounded in each.
      method: "auto", "berk_jones", "truncated_berk_jones", "dkw", "betting" or "nn_opt"; a
        `TruncatedBerkJones` or `NNOpt` with options; or `Levels`, or a dict of them by group, which are
        certified again.
      seed: For a method that shuffles or splits the rows. Leave it None, except to repeat a recorded run.
      keep_bands: Whether to pay for a band that can be drawn, and return it in `bands`.
      mesh: Devices to spread the candidates over.

    Returns:
      A `Bound`, or a dict of them. It is the same whatever JAX's x64 flag says.

    Raises:
      ValueError: For bad input, with the cause and the remedy.

    >>> import jdisp
    >>> result = bound(jdisp.Quantile(0.5), range(1, 101), support=(0, 200), side="upper")
    >>> float(result.upper)
    59.0
    """
    ends = ends_of(side)
    request = read_request(losses, support, delta, groups, method, seed, keep_bands, mesh)
    named = measure if isinstance(measure, Mapping) else {None: measure}
    if not named:
        raise ValueError("The dict of measures is empty. Pass at least one.")
    questions = [
        question_for(one, ends, request.sample.groups, request.sample.support[0]) for one in named.values()
    ]
    bounds = bound_questions(request, questions)
    if not isinstance(measure, Mapping):
        return bounds[0]
    return {
        name: dataclasses.replace(one, measure=str(name)) for name, one in zip(named, bounds, strict=True)
    }
