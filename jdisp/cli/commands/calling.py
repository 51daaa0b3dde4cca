"""From flags to the library's arguments."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import jdisp
from jdisp.base.wording import count
from jdisp.certify.arguments import MethodLike, Options, SampleOptions
from jdisp.cli.flags import Request
from jdisp.cli.flags.definitions import METHODS, default_measures
from jdisp.cli.loading import Dataset, load_dataset
from jdisp.expressions import constraints_in, measures_in
from jdisp.measures import Constraint, Measure
from jdisp.reports.writing import as_html, format_for


def asked_measures(request: Request) -> list[Measure]:
    default = default_measures(request.flags)
    return [measure for text in request.flags.measure or [default] for measure in measures_in(text)]


def asked_limits(request: Request) -> list[Constraint]:
    return [limit for text in request.flags.require for limit in constraints_in(text)]


def start(request: Request) -> Dataset:
    """Reads the table, and turns the cache on before anything is compiled."""
    dataset = load_dataset(request.path, request.flags)
    if request.flags.cache:
        jdisp.enable_cache()
    return dataset


def sample_options(request: Request, dataset: Dataset) -> SampleOptions:
    return {**dataset.keywords, "delta": request.flags.delta, "method": _method(request, dataset)}


def options(request: Request, dataset: Dataset) -> Options:
    flags = request.flags
    return {
        **sample_options(request, dataset),
        "seed": flags.seed,
        "keep_bands": bool(flags.report and flags.bands and format_for(flags.report) is as_html),
    }


@contextmanager
def warnings_as_notes(dataset: Dataset) -> Iterator[None]:
    """The library's warnings belong with the results, in every output."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        dataset.origin.note(str(warning.message))


def _method(request: Request, dataset: Dataset) -> MethodLike:
    method = request.flags.method
    if method not in METHODS:
        return jdisp.load_levels(method)
    if method != "nn_opt":
        return method
    if not request.flags.pilot:
        return jdisp.NNOpt(train_on=request.flags.train_on)
    pilot = load_dataset(request.flags.pilot, request.flags)
    if pilot.dropped:
        dataset.origin.note(f"Left out {count(pilot.dropped, 'row')} of the pilot for missing values.")
    return jdisp.NNOpt(pilot=pilot.losses, pilot_groups=pilot.groups)
