"""What the commands share on their way to the library."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import jdisp
from jdisp.base.wording import count
from jdisp.cli.flags import Request
from jdisp.cli.flags.definitions import DEFAULT_MEASURES, METHODS
from jdisp.cli.loading import Sample, load_sample
from jdisp.cli.loading.losses import support_of
from jdisp.expressions import measures_in
from jdisp.measures import Measure

Parsed = TypeVar("Parsed")


def parse_all(parse: Callable[[str], list[Parsed]], sources: Iterable[str]) -> list[Parsed]:
    return [term for source in sources for term in parse(source)]


def asked_measures(request: Request) -> list[Measure]:
    """Every measure of a loss that is 0 or 1 follows from its mean, so that alone is its default."""
    default = "mean" if support_of(request.flags) == "binary" else DEFAULT_MEASURES
    return parse_all(measures_in, request.flags.measure or [default])


def start(request: Request) -> Sample:
    """Reads the table, and turns the cache on before anything is compiled."""
    sample = load_sample(request.path, request.flags)
    if request.flags.cache:
        jdisp.enable_cache()
    return sample


def library_arguments(request: Request, sample: Sample) -> dict[str, Any]:
    """The keywords that `jdisp.bound` and `jdisp.select` both take."""
    return {
        "support": sample.support,
        "groups": sample.groups,
        "delta": request.flags.delta,
        "method": _method(request, sample),
        "seed": request.get("seed"),
        "keep_bands": bool(request.get("report") and request.get("bands")),
    }


@contextmanager
def warnings_as_notes(sample: Sample) -> Iterator[None]:
    """The library's warnings belong with the results, in every output."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        sample.origin.note(str(warning.message))


def _method(request: Request, sample: Sample) -> Any:
    method = request.flags.method
    if method not in METHODS:
        return jdisp.load_levels(method)
    if method != "nn_opt":
        return method
    if not request.flags.pilot:
        return jdisp.NNOpt(train_on=request.flags.train_on)
    pilot = load_sample(request.flags.pilot, request.flags)
    if pilot.dropped:
        sample.origin.note(f"Left out {count(pilot.dropped, 'row')} of the pilot for missing values.")
    return jdisp.NNOpt(pilot=pilot.losses, pilot_groups=pilot.groups)
