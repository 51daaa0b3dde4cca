"""The judged bound's coverage, held to exact sums over every outcome and to simulation, with hostile judges."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy import stats

import jdisp
from jdisp.certify.engine import bound_questions
from jdisp.certify.request import Request
from jdisp.expressions import measures_in
from jdisp.methods import Auto, Target, judged
from jdisp.sample import read_sample
from jdisp.sample.draws import Draws, JudgeDraws
from jdisp.sample.judges import labelled_part

LABELS, OTHERS, DELTA = 6, 6, 0.2
CELLS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]], float)  # The true loss, and the judge's.
TABLES = np.array([one for one in itertools.product(range(LABELS + 1), repeat=4) if sum(one) == LABELS])


def every_outcome():
    tables, ones = np.repeat(TABLES, OTHERS + 1, axis=0), np.tile(np.arange(OTHERS + 1), len(TABLES))
    rows = np.array([np.repeat(CELLS, table, axis=0) for table in tables])
    rest = (np.arange(OTHERS) < ones[:, None]).astype(float)
    return Draws(rows[..., 0], (0.0, 1.0), judge=JudgeDraws(rows[..., 1], rest, 1.0, True))


def worst_miss(upper):
    """The exact chance of a miss, for the worst of many laws, among them judges that are always wrong."""
    worst = 0
    for rate, on_zeros, on_ones in itertools.product(
        np.linspace(0.02, 0.98, 13), *[(0, 0.1, 0.5, 0.9, 1)] * 2
    ):
        law = np.array([1 - on_zeros, on_zeros, 1 - on_ones, on_ones]) * np.repeat([1 - rate, rate], 2)
        ways = stats.multinomial.pmf(TABLES, LABELS, [0.25] * 4) * 4**LABELS
        chances = np.outer(
            ways * np.prod(law**TABLES, axis=1),
            stats.binom.pmf(range(OTHERS + 1), OTHERS, min(law[1] + law[3], 1)),
        )
        worst = max(worst, chances.ravel() @ ~(upper >= rate))
    return worst


def test_the_exact_chance_of_a_miss_is_within_delta_for_any_judge():
    draws = every_outcome()
    upper = judged.JudgedDirichlet().evaluate(Target(jdisp.Mean(), "upper"), draws, np.array([DELTA]))[:, 0]
    assert DELTA / 4 < worst_miss(upper) <= DELTA

    # Taking the judge's mean on the other rows for known is not valid.
    own, rest = judged.parts_of(lambda losses: losses, draws, 1)
    assert worst_miss(judged.bound_sum([own], np.array([DELTA]))[:, 0] + rest.values.mean(axis=-1)) > DELTA


def hostile(rng, runs, labelled, rows):
    """Ratings from 0 to 4, and a judge that is right on the small ones and hides the worst."""
    losses = rng.choice(5, (runs, rows), p=[0.3, 0.25, 0.2, 0.15, 0.1]).astype(float)
    return np.where(np.arange(rows) < labelled, losses, np.nan), np.where(losses == 4, 0, losses)


@pytest.mark.parametrize(("measure", "truth"), [("mean", 1.5), ("cdf(2)", 0.75), ("cvar(0.5)", 2.7)])
def test_both_ends_cover_with_a_judge_that_hides_the_worst(measure, truth):
    runs, delta = 8 if "cvar" in measure else 100, 0.1
    losses, scores = hostile(np.random.default_rng(0), runs, 100, 500)
    sample = read_sample(losses.T, (0, 4), judge=scores.T)
    draws = labelled_part(sample, 0.8).draws()

    def misses(draws):
        lower, upper = (
            judged.JudgedDirichlet().evaluate(Target(*measures_in(measure), end), draws, np.array([delta]))
            for end in ("lower", "upper")
        )
        return max(np.sum(~(lower <= truth)), np.sum(~(upper >= truth)))

    assert misses(draws) <= stats.binom.ppf(0.999, runs, delta)
    # Trusting the judge, as if its scores were the labels, is not valid.
    assert misses(dataclasses.replace(draws, values=draws.judge.scores)) > stats.binom.ppf(0.999, runs, delta)


@pytest.mark.parametrize(
    ("measure", "truth"), [("gap(mean, 'a', 'b')", 0.2), ("max_gap(mean)", 0.2), ("group_mean(cdf(0))", 0.6)]
)
def test_groups_cover_when_the_judge_is_unfair_to_one(measure, truth):
    rng, runs, delta, is_second = np.random.default_rng(1), 30, 0.2, np.arange(600) % 2 == 1
    losses = (rng.random((runs, 600)) < np.where(is_second, 0.3, 0.5)).astype(float)
    scores = np.where(is_second, np.maximum(losses, rng.random(losses.shape) < 0.9), losses)
    whole = read_sample(
        np.where(np.arange(600) < 200, losses, np.nan).T,
        "binary",
        np.where(is_second, "b", "a"),
        judge=scores.T,
    )

    def misses(sample):
        request = Request(sample, delta, Auto(), None, False)
        question = request.question(*measures_in(measure), ("lower", "upper"))
        (found,) = bound_questions(request, [question], candidate_delta=delta)
        assert found.method == "judged_joint_dirichlet"
        return np.sum(~((found.lower <= truth) & (truth <= found.upper)))

    sample = labelled_part(whole, 0.6)
    trusting = dataclasses.replace(sample, row_losses=sample.row_judged)
    assert misses(sample) <= stats.binom.ppf(0.999, runs, delta)
    assert misses(trusting) > stats.binom.ppf(0.999, runs, delta)
