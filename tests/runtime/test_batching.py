import numpy as np
import pytest

from jdisp.runtime.batching import map_rows, padded_size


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
