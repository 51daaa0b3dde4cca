"""From flags to the library's arguments."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jdisp
from jdisp.base.wording import count
from jdisp.certify.arguments import MethodLike, Options
from jdisp.cli.flags import Invocation
from jdisp.cli.flags.definitions import METHODS, default_measures
from jdisp.expressions import constraints_in, measures_in
from jdisp.measures import Constraint, Measure
from jdisp.measures.scores import usual_for_scores
from jdisp.reports.writing import as_html, format_for
from jdisp.sample import Sample


def asked_measures(invocation: Invocation) -> list[Measure]:
    return [measure for text in invocation.flags.measure for measure in measures_in(text)]


def usual_measures(invocation: Invocation, sample: Sample) -> list[Measure]:
    return usual_for_scores(sample) or measures_in(default_measures(invocation.options))


def asked_limits(invocation: Invocation) -> list[Constraint]:
    return [limit for text in invocation.flags.require for limit in constraints_in(text)]


def start(invocation: Invocation, **more: Any) -> Sample:
    """Reads the table, with any `more` keywords of `load`, and turns the cache on before anything is compiled."""
    sample = jdisp.load(invocation.path, **invocation.keywords | more)
    if invocation.flags.cache:
        jdisp.enable_cache()
    return sample


def options(invocation: Invocation) -> Options:
    flags = invocation.flags
    return {
        "delta": flags.delta,
        "method": _method(invocation),
        "seed": flags.seed,
        "keep_bands": bool(flags.report and flags.bands and format_for(flags.report) is as_html),
    }


def pilot(invocation: Invocation) -> Sample | None:
    """The --pilot file, read as the main one is."""
    if not invocation.flags.pilot:
        return None
    sample = jdisp.load(invocation.flags.pilot, **invocation.keywords)
    if dropped := sample.provenance.dropped_rows:
        warnings.warn(f"Left out {count(dropped, 'row')} of the pilot for missing values.", stacklevel=1)
    return sample


def judge_pilot(invocation: Invocation) -> Sample | None:
    return pilot(invocation) if invocation.options.judge and invocation.flags.method != "nn_opt" else None


@contextmanager
def warnings_as_notes() -> Iterator[list[str]]:
    """The library's warnings belong with the results, in every output. The list has them once the block ends."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        yield notes
    notes += [str(warning.message) for warning in caught]


def _method(invocation: Invocation) -> MethodLike:
    flags = invocation.flags
    if flags.method not in METHODS:
        return jdisp.load_levels(flags.method)
    if flags.method != "nn_opt":
        return flags.method
    return jdisp.NNOpt(train_on=flags.train_on, pilot=pilot(invocation))
