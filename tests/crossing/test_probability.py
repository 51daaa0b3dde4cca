import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jdisp import log_crossing_probability
from jdisp.crossing import padded_log_crossing_probability
from jdisp.levels import mirror
from tests.crossing.exact import exact_crossing

pytestmark = pytest.mark.usefixtures("x64")
DENSE, BLOCKED = 60, 300
value_and_gradient = jax.jit(jax.value_and_grad(log_crossing_probability, argnums=(0, 1)))


def crossing(floor, ceiling=None):
    return float(jnp.exp(log_crossing_probability(floor, ceiling)))


def beta_floor(n, chance):
    ranks = np.arange(1, n + 1)
    return stats.beta.ppf(chance, ranks, n + 1 - ranks)


SHAPES = {
    "smooth": lambda floor: floor,
    "rough": lambda floor: np.sort(floor * np.random.default_rng(0).uniform(0.8, 1, len(floor))),
    "tied": lambda floor: np.repeat(floor[::10], 10),
    "truncated": lambda floor: np.where(floor < np.median(floor), 0, np.minimum(floor, floor[-20])),
}


@pytest.mark.parametrize("n", [DENSE, BLOCKED])
@pytest.mark.parametrize("chance", [0.02, 1e-8, 1e-32])
@pytest.mark.parametrize("shape", SHAPES)
def test_matches_exact_arithmetic(n, chance, shape):
    floor = SHAPES[shape](beta_floor(n, chance))
    assert crossing(floor) == pytest.approx(exact_crossing(floor), rel=1e-10, abs=0)
    assert crossing(floor, mirror(floor)) == pytest.approx(
        exact_crossing(floor, mirror(floor)), rel=1e-10, abs=0
    )


@pytest.mark.parametrize("n", [DENSE, BLOCKED])
def test_narrow_bands_and_a_ceiling_alone_match_exact_arithmetic(n):
    floor = beta_floor(n, 0.15)
    assert crossing(floor, mirror(floor)) == pytest.approx(exact_crossing(floor, mirror(floor)), rel=1e-10)
    ceiling = mirror(beta_floor(n, 1e-5))
    assert crossing(None, ceiling) == pytest.approx(exact_crossing(np.zeros(n), ceiling), rel=1e-10)


def test_known_answers():
    floor, ceiling = [0, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6], [0.5, 0.6, 0.7, 0.8, 0.9, 1, 1, 1]
    assert 1 - crossing(floor, ceiling) == pytest.approx(0.84052878, abs=1e-8)
    floor = beta_floor(10, 0.1)
    assert 1 - crossing(floor) == pytest.approx(0.60892421146, abs=1e-11)
    assert 1 - crossing(floor, mirror(floor)) == pytest.approx(0.28987177260, abs=1e-11)


@pytest.mark.parametrize("n", [1, DENSE, BLOCKED, 20_000])
def test_daniels_line_and_smirnov_distance(n):
    steps = np.arange(1, n + 1) / n
    for slope in (0.5, 1e-3, 1e-30):
        assert crossing(slope * steps) == pytest.approx(slope, rel=1e-10, abs=0)
    distance = 0.9 / np.sqrt(n)
    assert crossing(steps - distance) == pytest.approx(stats.ksone.sf(distance, n), rel=1e-9)


def test_kolmogorov_distance():
    floor = np.maximum(np.arange(1, DENSE + 1) / DENSE - 0.15, 0)
    assert crossing(floor, mirror(floor)) == pytest.approx(stats.kstwo.sf(0.15, DENSE), rel=1e-9)


@pytest.mark.parametrize("n", [DENSE, BLOCKED])
def test_levels_at_zero_and_one_and_nan(n):
    zeros, ones = np.zeros(n), np.ones(n)
    assert crossing(zeros, ones) == 0
    assert crossing(np.r_[zeros[1:], 1], ones) == crossing(zeros, np.r_[0, ones[1:]]) == 1
    assert crossing(ones / 2, ones / 2) == 1
    assert np.isnan(crossing(np.r_[zeros[1:], np.nan], ones))
    assert np.isfinite(value_and_gradient(zeros, ones)[1]).all()


@pytest.mark.parametrize("n", [DENSE, BLOCKED])
@pytest.mark.parametrize("chance", [1e-3, 1e-9])
def test_gradient_matches_finite_differences(n, chance):
    levels = np.array([beta_floor(n, chance), mirror(beta_floor(n, 2 * chance))])
    gradient = np.array(value_and_gradient(*levels)[1])
    for edge, index in [(0, 0), (0, 1), (0, n // 2), (0, n - 1), (1, 0), (1, n // 3), (1, n - 4)]:
        step = np.zeros((2, n))
        step[edge, index] = 1e-5 * min(levels[edge, index], 1 - levels[edge, index])
        change = log_crossing_probability(*(levels + step)) - log_crossing_probability(*(levels - step))
        assert gradient[edge, index] == pytest.approx(float(change) / (2 * step.sum()), rel=1e-4)


@pytest.mark.parametrize("n", [DENSE, BLOCKED])
def test_hessian_vector_products_match_finite_differences(n):
    floor = beta_floor(n, 1e-3)
    direction = np.random.default_rng(0).normal(size=n) * np.minimum(floor, 1 - floor)
    gradient_and_product = jax.jit(
        lambda at: jax.jvp(jax.grad(log_crossing_probability), (at,), (direction,))
    )
    ahead, behind = (gradient_and_product(floor + step * direction)[0] for step in (1e-6, -1e-6))
    np.testing.assert_allclose(gradient_and_product(floor)[1], (ahead - behind) / 2e-6, rtol=1e-4)


@pytest.mark.parametrize("n", [DENSE, BLOCKED])
def test_jvp_under_vmap_gives_daniels_derivative(n):
    floors = np.outer([0.3, 1e-6], np.arange(1, n + 1) / n)
    values, slopes = jax.vmap(lambda floor: jax.jvp(log_crossing_probability, (floor,), (floor,)))(floors)
    np.testing.assert_allclose(np.exp(values), [0.3, 1e-6], rtol=1e-10)
    np.testing.assert_allclose(slopes, 1, rtol=1e-8)


@pytest.mark.parametrize("n", [DENSE, BLOCKED])
def test_works_on_a_shard(n):
    mesh, by_row = jax.sharding.Mesh(jax.devices()[:1], ("rows",)), jax.sharding.PartitionSpec("rows")
    sharded = jax.shard_map(
        lambda rows: log_crossing_probability(rows[0])[None], mesh=mesh, in_specs=by_row, out_specs=by_row
    )
    np.testing.assert_allclose(np.exp(jax.jit(sharded)(0.3 * np.arange(1, n + 1)[None] / n)), 0.3, rtol=1e-10)


@pytest.mark.parametrize("n", [DENSE, BLOCKED])
def test_float32_is_close(n):
    floor = beta_floor(n, 1e-4)
    rough = log_crossing_probability(floor.astype(np.float32))
    assert rough.dtype == np.float32
    assert float(rough) == pytest.approx(float(log_crossing_probability(floor)), abs=1e-3)


def test_padding_changes_nothing():
    floor = beta_floor(DENSE, 1e-3)
    padded = (np.pad(edge, (0, BLOCKED - DENSE), constant_values=np.nan) for edge in (floor, mirror(floor)))
    expected = float(log_crossing_probability(floor, mirror(floor)))
    assert float(padded_log_crossing_probability(*padded, DENSE)) == pytest.approx(expected, rel=1e-12)


def test_memory_is_linear():
    edge = jax.ShapeDtypeStruct((100_000,), np.float64)
    program = jax.jit(log_crossing_probability).lower(edge, edge).compile()
    assert program.memory_analysis().temp_size_in_bytes < 200 * 100_000


def test_refuses_edges_of_two_lengths():
    with pytest.raises(ValueError, match="one length"):
        log_crossing_probability([0.1, 0.2], [0.9])
