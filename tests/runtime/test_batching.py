import jax
import numpy as np
import pytest

import jdisp
from jdisp.methods.averaged_band import AveragedBand
from jdisp.methods.banded import OnBand
from jdisp.methods.method import Target
from jdisp.runtime.batching import map_rows, padded_size
from jdisp.runtime.threads import in_parallel
from jdisp.sample import Draws


@pytest.mark.parametrize("n", [2**20 + 1, 1_500_000, 2**23 + 1, 10**7, 2**24])
def test_large_samples_are_padded_by_at_most_an_eighth(n):
    assert n <= padded_size(n) <= n * 9 / 8


def affine(row, shared):
    return {"sum": row[0].sum() * shared["scale"], "rest": (row[1] + 1, None)}


@pytest.mark.parametrize("count", [4, 7])
def test_chunks_whole_or_not_give_each_row_its_own_result(count):
    table, ranks = np.arange(3.0 * count).reshape(3, count).T, np.arange(count)
    found = map_rows(affine, (table, ranks), {"scale": 0.1}, chunk=4)
    np.testing.assert_array_equal(found["sum"], table.sum(axis=1) * 0.1)
    np.testing.assert_array_equal(found["rest"][0], ranks + 1)


def test_a_broadcast_column_reaches_every_row():
    table, ranks = np.arange(30.0).reshape(10, 3), np.broadcast_to(2, 10)
    shared, copied = (
        map_rows(affine, (table, one), {"scale": 0.1}, chunk=4) for one in (ranks, ranks.copy())
    )
    jax.tree.map(np.testing.assert_array_equal, shared, copied)


def test_work_in_parallel_keeps_its_order_and_its_errors_and_may_nest():
    def squares(n):
        return sum(in_parallel(lambda i: i * i, range(n), "Inner"))

    assert in_parallel(squares, range(40), "Outer") == [(n - 1) * n * (2 * n - 1) // 6 for n in range(40)]
    with pytest.raises(ZeroDivisionError):
        in_parallel(lambda i: 1 / i, range(-30, 1), "Failing")


def test_rungs_that_run_together_give_what_they_give_alone():
    draws, deltas = Draws(np.random.default_rng(0).random((3, 50)), (0.0, 1.0)), np.array([0.1, 0.01, 1e-4])
    for method in (AveragedBand(), OnBand("dkw", jdisp.dkw)):
        target = Target(jdisp.CVaR(0.3), "upper")
        alone = np.hstack([method.evaluate(target, draws, delta) for delta in deltas[:, None]])
        assert np.all(np.diff(alone) > 0)
        np.testing.assert_allclose(method.evaluate(target, draws, deltas), alone, rtol=1e-12)
