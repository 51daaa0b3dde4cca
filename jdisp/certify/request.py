"""The arguments that `bound` and `select` share, checked."""

import dataclasses
import numbers
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh

from jdisp import methods
from jdisp.base import checks
from jdisp.base.wording import Note
from jdisp.certify.judging import Judging, for_bounding
from jdisp.levels import Levels
from jdisp.measures import Measure
from jdisp.measures.changes import change_in
from jdisp.measures.evaluation import terms_of
from jdisp.methods.questions import question_for
from jdisp.sample import Groups, Outcomes, Sample, Support, Table, read_sample

_METHODS: dict[str, Callable[[], methods.Method]] = {
    "auto": methods.Auto,
    "berk_jones": methods.BerkJones,
    "truncated_berk_jones": methods.TruncatedBerkJones,
    "dkw": methods.Dkw,
    "betting": methods.Betting,
    "anytime": methods.Anytime,
}


@dataclass(frozen=True)
class Request:
    sample: Sample
    delta: float
    method: methods.Method
    seed: int | None
    keep_bands: bool
    keep_curves: bool = False

    def question(self, measure: Measure, ends: tuple[str, ...], by_group: bool = True) -> methods.Question:
        """Checks that the sample can give the measure. See `question_for`."""
        sample = self.sample
        if sample.baseline is not None and isinstance(measure, Measure):
            measure = change_in(measure)
        for term in terms_of(measure) if isinstance(measure, Measure) else ():
            sample.variable(term)
            if sample.baseline is not None and term.needs_non_negative():
                raise ValueError(
                    f"{term} is defined only for losses that cannot be negative, and the change from a baseline "
                    f"can be. Bound {term} for each candidate with no baseline, or use a measure of the change "
                    "such as mean, cvar(0.9), 1 - cdf(0) or variance."
                )
        return question_for(measure, ends, sample.groups, sample.support[0], by_group)


def read_request(
    losses: Table | Outcomes | Sample,
    support: Support | None,
    delta: float,
    groups: Groups | None,
    method: object,
    seed: int | None,
    keep_bands: bool,
    mesh: Mesh | None,
    is_split: bool = False,
    judging: Judging | None = None,
    **about_rows: Any,
) -> Request:
    """A call that `is_split` needs a seed, whatever its method. The last keywords are those of `read_sample`."""
    delta, chosen = checks.delta(delta), read_method(method)
    if seed is not None and (not isinstance(seed, numbers.Integral) or int(seed) < 0):
        raise ValueError(
            f"seed must be None, or the whole number that an earlier result recorded; got {seed!r}."
        )
    if not isinstance(mesh, Mesh | None):
        raise ValueError(f"mesh must be a jax.sharding.Mesh or None, not {mesh!r}.")
    sample = read_sample(losses, support, groups, judge=judging.judge if judging else None, **about_rows)
    sample = dataclasses.replace(
        sample if judging is None else for_bounding(sample, judging, chosen), mesh=mesh
    )
    if "every_look" in chosen.supports:
        check_fixed_shares(sample, chosen, is_split)
        keep_bands = False  # A look with pictures would divide delta otherwise than one without.
    # Its rows would be taken for changes or clusters, and the check that they are not the sample's would miss them.
    if getattr(chosen, "pilot", None) is not None and (sample.baseline is not None or sample.is_clustered):
        raise ValueError(
            "A pilot holds plain rows, so it cannot train a bound on clusters or against a baseline. "
            "Leave it out, or train on a split."
        )
    is_plain = not (sample.is_clustered or sample.is_weighted or sample.baseline is not None)
    return Request(
        sample=sample,
        delta=delta,
        method=chosen,
        seed=None if not (chosen.is_random or is_split) else _fresh_seed(mesh) if seed is None else int(seed),
        keep_bands=keep_bands and not sample.has_outcomes,
        keep_curves=keep_bands and is_plain,
    )


def check_fixed_shares(sample: Sample, method: methods.Method, is_split: bool) -> None:
    """Refuses what would move a share of delta as rows arrive, for a method that holds at every look."""
    if is_split:
        raise ValueError(
            f"A search picks other candidates as rows arrive, so {method.name} cannot follow one. Search other "
            "rows first, and then name the few that are to be proved."
        )
    if sample.groups_are_labels or sample.clusters_span_groups:
        raise ValueError(
            Note.of(
                f"{method.name} needs its groups named beforehand, since a label that came later would change "
                "every group's share of delta.",
                python="Pass a dict of masks, such as groups={'f': sex == 'f', 'm': sex == 'm'}.",
                command="In place of --group_by, give a --group for each, such as --group='sex == f'.",
            )
        )
    check_fixed_candidates(sample, method.name)


def check_fixed_candidates(sample: Sample, what: str) -> None:
    """For a guarantee over many looks, under which further rows may not bring further candidates."""
    # Only a table's filter can say which labels there may be.
    if sample.thresholds is not None and sample.thresholds.labels and sample.provenance.rows_read is None:
        raise ValueError(
            f"With a threshold for each label, a label that came later would add candidates, so {what} cannot "
            "serve. Make each rule's decisions yourself, and pass those."
        )
    sample.provenance.check_candidates_named(what)


def read_method(method: object) -> methods.Method:
    if isinstance(method, methods.Method):
        return method
    if isinstance(method, type) and issubclass(method, methods.Method):
        raise ValueError(f"method is the class {method.__name__}. Pass an instance: {method.__name__}().")
    if isinstance(method, Levels | Mapping) or callable(method):
        from jdisp.training.given_levels import GivenLevels

        return GivenLevels(method)
    name = checks.choice("method", method, [*_METHODS, "nn_opt"])
    if name == "nn_opt":
        from jdisp.training import NNOpt

        return NNOpt()
    return _METHODS[name]()


def _fresh_seed(mesh: Mesh | None) -> int:
    """From the system, never from the data. It fits a JSON number, and all processes of a mesh share it."""
    halves = np.array([secrets.randbits(24), secrets.randbits(24)], np.int32)
    if mesh is not None and jax.process_count() > 1:
        from jax.experimental import multihost_utils

        halves = multihost_utils.broadcast_one_to_all(halves)
    return int(halves[0]) << 24 | int(halves[1])
