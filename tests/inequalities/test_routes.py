"""Every route that `auto` can take in one population misses at most delta of the time, by exact enumeration.

A route is a method, as `auto` sets it up for one kind of term and of rows. Each is given the whole of delta, which
is harder on it than any share. The routes for scores are in tests/methods/test_scores.py.
"""

import dataclasses
import functools
import inspect
import itertools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jdisp
from jdisp.measures.tangents import Distortion
from jdisp.methods import auto
from jdisp.methods.method import Method, Target
from jdisp.sample import Design, Draws

DELTA, UNIT, ENDS = 0.05, (0.0, 1.0), ("upper", "lower")
SIZES = (16, 32, 8, 256, 1024)
CVAR, GINI, SHARE, VARIANCE = jdisp.CVaR(0.5), jdisp.Gini(), jdisp.TopShare(0.4), jdisp.Variance()
ATKINSON, RANGE, CURVE = jdisp.Atkinson(0.5), jdisp.VaRInterval(0.1, 0.9), jdisp.QuantileWeighted(2)
MEAN, CDF, MEDIAN, FPR = jdisp.Mean(), jdisp.Cdf(0.3), jdisp.Quantile(0.5), jdisp.FalsePositiveRate()
MAPPED = jdisp.QuantileIntegral(map=jdisp.Map.increasing(jnp.square))
PLAIN, WEIGHTED, MANY, HOLM = {}, {"is_weighted": True}, {"is_one_of_many": True}, {"is_nested": True}
BINARY = {"is_binary": True}


class Atoms(NamedTuple):
    """Three kinds of row. Any of them may be rare."""

    losses: tuple
    weights: tuple | None = None


SPREAD = [Atoms((0.0, 0.1, 1.0)), Atoms((0.2, 0.5, 0.6))]
HEAVY = [Atoms((0.1, 0.4, 1.0), (0.5, 0.2, 1.0)), Atoms((0.0, 0.6, 0.9), (1.0, 0.0, 0.3))]
COINS, HEAVY_COINS = [Atoms((0.0, 0.0, 1.0))], [Atoms((0.0, 1.0, 1.0), (0.5, 0.1, 1.0))]

# By route: a term and a kind of sample that reach it, and the rows of the laws that it is tried on.
ROUTES = {
    "binomial CdfCount": (CDF, PLAIN, SPREAD),
    "binomial OrderStatistic": (MEDIAN, PLAIN, SPREAD),
    "binomial BinaryLoss": (VARIANCE, BINARY, COINS),
    "binomial RateCount": (FPR, PLAIN, [Atoms((0.0, 0.0, 1.0), (1.0, 0.0, 1.0))]),
    "dirichlet DirichletMean": (MEAN, PLAIN, SPREAD),
    "dirichlet DirichletMappedMean": (MAPPED, PLAIN, SPREAD),
    "dirichlet DirichletRegret": (jdisp.Regret(), PLAIN, SPREAD[:1]),
    "dirichlet DirichletLines hinge": (CVAR, PLAIN, SPREAD),
    "dirichlet DirichletLines relative hinge": (jdisp.Lorenz(0.5), PLAIN, SPREAD),
    "dirichlet DirichletLines curve": (CURVE, PLAIN, SPREAD),
    "dirichlet DirichletLines relative curve": (GINI, PLAIN, SPREAD),
    "dirichlet DirichletMoments SquaredDistance": (VARIANCE, PLAIN, SPREAD),
    "dirichlet DirichletMoments PowerMeanShortfall": (ATKINSON, PLAIN, SPREAD[:1]),
    "averaged_band AveragedBand hinge": (jdisp.CVaR(0.7), PLAIN, SPREAD),
    "averaged_band AveragedBand relative hinge": (SHARE, PLAIN, SPREAD),
    "averaged_band AveragedBand curve": (CURVE, PLAIN, SPREAD),
    "averaged_band AveragedBand relative curve": (GINI, PLAIN, SPREAD),
    "averaged_band AveragedBand not concave": (RANGE, PLAIN, SPREAD),
    "averaged_band AveragedBand nested": (CURVE, HOLM, SPREAD),
    "berk_jones OnBand": (jdisp.Hoover(), PLAIN, SPREAD),
    "focused_berk_jones OnBand": (jdisp.VaRInterval(0.45, 0.6), PLAIN, SPREAD),
    "closed_form_band OnBand": (jdisp.Hoover(), MANY, SPREAD),
    "weighted dirichlet CdfCount": (CDF, WEIGHTED, HEAVY),
    "weighted dirichlet BinaryLoss": (VARIANCE, WEIGHTED | BINARY, HEAVY_COINS),
    "weighted dirichlet RateCount": (FPR, WEIGHTED, HEAVY_COINS),
    "weighted dirichlet DirichletMean": (MEAN, WEIGHTED, HEAVY),
    "weighted dirichlet DirichletMappedMean": (MAPPED, WEIGHTED, HEAVY),
    "weighted dirichlet DirichletRegret": (jdisp.Regret(), WEIGHTED, HEAVY[:1]),
    "weighted dirichlet DirichletLines hinge": (CVAR, WEIGHTED, HEAVY),
    "weighted dirichlet DirichletLines relative hinge": (SHARE, WEIGHTED, HEAVY),
    "weighted dirichlet DirichletLines curve": (CURVE, WEIGHTED, HEAVY),
    "weighted dirichlet DirichletLines relative curve": (GINI, WEIGHTED, HEAVY),
    "weighted dirichlet DirichletMoments SquaredDistance": (VARIANCE, WEIGHTED, HEAVY),
    "weighted dirichlet DirichletMoments PowerMeanShortfall": (ATKINSON, WEIGHTED, HEAVY[:1]),
    "weighted weighted_band WeightedBand": (RANGE, WEIGHTED, HEAVY),
}


def routes_taken(term, end, design):
    """By name, the methods that `auto` gives this end. A method is named with all that changes its proof."""
    found, form = {}, term.tangent()
    for claim in auto.Auto().prepare([Target(term, end)], design):
        method, kind = claim.method, ""
        if getattr(method, "is_nested", False):
            kind = "nested"
        elif isinstance(method, auto.DirichletMoments):
            kind = type(form).__name__
        elif isinstance(method, auto.DirichletLines | auto.AveragedBand):
            assert isinstance(form, Distortion)
            shape = "not concave" if form.slope is None else "curve" if form.corner is None else "hinge"
            kind = "relative " * form.relative + shape
        # Clusters make a rate a weighted mean, and change nothing else.
        is_weighted = design.is_weighted or not getattr(method, "is_exact", True)
        found[f"{'weighted ' * is_weighted}{method.name} {type(method).__name__} {kind}".strip()] = method
    return found


def test_every_route_has_a_case():
    terms = {term for term, _, _ in ROUTES.values()} | {jdisp.CVaR(0.99), jdisp.MeanRange(3)}
    flags = [field.name for field in dataclasses.fields(Design) if field.name.startswith("is_")]
    flags.remove("is_size_traced")  # Those routes run only inside `bounder`, and are tested with it.
    taken = {}
    for n, term, end in itertools.product((2, *SIZES, 10**6), terms, ENDS):
        for chosen in itertools.combinations_with_replacement([None, *flags], 2):
            taken |= routes_taken(term, end, Design(n, UNIT, **{flag: True for flag in chosen if flag}))
    # A judge's rows have a second variable, so tests/methods/test_judged.py covers them.
    assert set(taken) == {
        *ROUTES,
        "judged_dirichlet JudgedDirichlet",
        "weighted judged_dirichlet JudgedDirichlet",
    }
    # A method for a kind of term that is not listed here shows up among the names that auto imports.
    known = {one for one in vars(auto).values() if inspect.isclass(one) and issubclass(one, Method)}
    assert known - {Method, auto.Auto, auto.TracedBand, auto.TracedWeightedBand} == {
        type(method) for method in taken.values()
    }


@functools.cache
def enumeration(n):
    """The counts of three atoms in each sample, laws on them, and each sample's chance under each law.

    Many rows leave out the middle atom. They have too many samples otherwise.
    """
    middles = range(n + 1 if n <= 32 else 1)
    counts = np.array([(i, j, n - i - j) for j in middles for i in range(n + 1 - j)])
    parts = np.r_[0, np.geomspace(0.1 / n, 1, 24)]
    laws = np.array(
        [(a, b, c) for a, b, c in itertools.product(parts, parts[: len(middles)], parts) if 1 in (a, b, c)]
    )
    laws /= laws.sum(axis=1, keepdims=True)
    log_laws = np.log(np.maximum(laws, 1e-300))
    log_ways = stats.multinomial.logpmf(counts, n, np.ones(3) / 3) + n * np.log(3)
    return counts, laws, np.exp(log_laws @ counts.T + log_ways)


def bounds_and_estimates(method, target, atoms, counts):
    losses, weights = (
        None if part is None else np.array([np.repeat(part, one) for one in counts]) for part in atoms
    )
    samples = [Draws(losses, UNIT, weights)]
    if isinstance(target.measure, jdisp.Regret):  # Each sample meets a rival whose loss is always 0.05.
        pairs = np.stack([losses, np.full_like(losses, 0.05)], axis=1)
        samples = [
            Draws(pair, UNIT, None if weights is None else weights[[i, i]]) for i, pair in enumerate(pairs)
        ]
    found = [
        (method.evaluate(target, draws, np.array([DELTA]))[:, 0], target.measure.estimate_on(draws))
        for draws in samples
    ]
    return found[0] if len(found) == 1 else np.array(found)[..., 0].T


def true_values(term, atoms, laws):
    masses = laws * (atoms.weights or 1)
    if isinstance(term, jdisp.Regret):
        return np.maximum(masses @ atoms.losses / masses.sum(axis=1) - 0.05, 0)
    return term.estimate_on(Draws(np.tile(atoms.losses, (len(laws), 1)), UNIT, masses))


@pytest.mark.parametrize("end", ENDS)
@pytest.mark.parametrize("route", ROUTES)
def test_a_route_covers_where_a_fifth_of_its_slack_does_not(route, end, x64):
    term, flags, rows = ROUTES[route]
    sizes = [8] if isinstance(term, jdisp.Regret) else SIZES
    taken = {n: routes_taken(term, end, Design(n, UNIT, **flags)) for n in sizes}
    reached = [n for n in sizes if route in taken[n]]
    assert reached, f"auto takes {taken} instead."
    (counts, laws, chances), method = enumeration(reached[0]), taken[reached[0]][route]
    sign, worst = 1 if end == "upper" else -1, np.zeros(2)
    for atoms in rows:
        bounds, estimates = bounds_and_estimates(method, Target(term, end), atoms, counts)
        is_defined = laws @ np.array(atoms.weights or (1, 1, 1)) > 0
        truths = true_values(term, atoms, laws[is_defined])[:, None]
        invalid = np.where(np.isfinite(estimates), estimates + (bounds - estimates) / 5, bounds)
        is_covered = sign * (np.array([bounds, invalid])[:, None] - truths) >= -1e-12
        worst = np.maximum(worst, 1 - np.sum(chances[is_defined] * is_covered, axis=-1).min(axis=-1))
    assert worst[0] <= DELTA < worst[1]
