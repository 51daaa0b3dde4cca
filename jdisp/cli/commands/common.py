"""What the commands share on their way to the library."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import jdisp
from jdisp.cli.expressions import Term
from jdisp.cli.flags import Request
from jdisp.cli.sample import Sample, load_sample


def parse_all(parse: Callable[[str], list[Term]], sources: Iterable[str]) -> list[Term]:
    return [term for source in sources for term in parse(source)]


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
        "method": _method(request),
        "seed": request.get("seed"),
        "keep_bands": bool(request.get("report")),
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


def _method(request: Request) -> Any:
    return request.flags.method
