"""Training one problem's levels, as one scan in float32. Nothing here needs to be exact."""

from collections.abc import Callable
from typing import Any, NamedTuple

import chex
import jax
import jax.numpy as jnp
import optax
from jax import Array, lax

from jdisp.base import numerics
from jdisp.base.pytree import Pytree, static
from jdisp.training.network import Network, cumulative_softmax, gaussian_seeds, log_spacings
from jdisp.training.objective import Objective, Problem

_PEAK_RATE = 1e-2
_MOST_PUSH = 4.0  # The constraint's pull, in units of the objective's, however far delta is overspent.
_PAPER_RATE = 5e-5
_PAPER_PENALTY = 0.05  # On log delta overspent. The paper gives a weight, but not the penalty that it weighs.
_PAPER_STEPS_PER_CHECK = 25


class Schedule(Pytree):
    objective: Objective
    seed: int
    steps: int = static()
    warm_up_steps: int = static()
    optimizer: optax.GradientTransformation | None = static(default=None)


class Slope(NamedTuple):
    """All that an optax optimiser may ask about the present step, under optax's names."""

    value: Array
    grad: Any
    value_fn: Callable[[Any], Array]


def train(problem: Problem, schedule: Schedule) -> Array:
    """Starts at Berk-Jones, and balances the objective against the constraint with no multiplier to tune."""
    objective = schedule.objective
    parameters, floors_of = _model(problem, schedule.seed, residual=True)

    def slope(parameters: Any) -> Slope:
        floors, pull_back = jax.vjp(floors_of, parameters)

        def per_scaling(slopes: Array) -> Array:
            """The slopes, in units of their derivative along "scale all of a population's levels"."""
            slopes = jnp.nan_to_num(slopes, posinf=0, neginf=0)
            return numerics.ratio(slopes, jnp.abs(jnp.sum(slopes * floors, axis=(1, 2), keepdims=True)))

        gain = per_scaling(jax.grad(lambda levels: objective.value(problem, levels, smooth=True))(floors))
        log_deltas, pull_deltas = jax.vjp(lambda levels: objective.log_deltas(problem, levels), floors)
        (delta_slopes,) = pull_deltas(jnp.ones_like(log_deltas))
        cost = per_scaling(delta_slopes)
        overspent = jnp.minimum(jnp.exp(log_deltas - problem.log_delta), _MOST_PUSH)[:, None, None]
        # A population that the objective does not feel at present just keeps to its delta.
        gain = jnp.where(jnp.any(gain != 0, axis=(1, 2), keepdims=True), gain, -cost)
        unit = jnp.abs(jnp.sum(jnp.nan_to_num(delta_slopes, posinf=0, neginf=0) * floors, axis=(1, 2)))

        def merit(moved: Array, log_deltas: Array) -> Array:
            """A function with this step's gradient, for an optimiser that searches along it."""
            excess, most = log_deltas - problem.log_delta, jnp.log(_MOST_PUSH)
            penalty = jnp.exp(jnp.minimum(excess, most)) * (1 + jnp.maximum(excess - most, 0))
            return jnp.sum(gain * (moved - floors)) + jnp.sum(numerics.ratio(penalty, unit))

        return Slope(
            merit(floors, log_deltas),
            pull_back(gain + overspent * cost)[0],
            lambda other: merit(moved := floors_of(other), objective.log_deltas(problem, moved)),
        )

    rates = optax.warmup_cosine_decay_schedule(0.0, _PEAK_RATE, schedule.steps // 10, schedule.steps)
    optimizer = schedule.optimizer or optax.adam(rates, b1=0.8, b2=0.99, eps=1e-12)
    parameters, _ = _descend(optimizer, slope, (parameters, optimizer.init(parameters)), schedule.steps)
    return floors_of(parameters)


def train_as_the_paper(problem: Problem, schedule: Schedule) -> Array:
    """Fits Berk-Jones, descends with a fixed penalty, and keeps the best levels of those that it checks."""
    objective, optimizer = schedule.objective, schedule.optimizer or optax.adam(_PAPER_RATE)
    parameters, floors_of = _model(problem, schedule.seed, residual=False)

    def misfit(parameters: Any) -> Array:
        return jnp.mean((floors_of(parameters) - problem.floors) ** 2)

    def penalised(parameters: Any) -> Array:
        floors = floors_of(parameters)
        excess = objective.log_deltas(problem, floors) - problem.log_delta
        return objective.value(problem, floors, smooth=True) + _PAPER_PENALTY * jnp.sum(
            jnp.maximum(excess, 0)
        )

    def repaired(floors: Array) -> Array:
        def shifted(shifts: Array) -> Array:
            return jnp.maximum(floors - shifts[:, None, None], 0)

        def is_safe(shifts: Array) -> Array:
            return objective.log_deltas(problem, shifted(shifts)) <= problem.log_delta

        return shifted(numerics.bisect(is_safe, jnp.zeros(len(floors)), jnp.ones(len(floors))))

    def advance(_: Array, carried: Any) -> Any:
        state, best, best_value = carried
        state = _descend(optimizer, _exactly(penalised), state, _PAPER_STEPS_PER_CHECK)
        floors = repaired(floors_of(state[0]))
        value = objective.value(problem, floors)
        return state, jnp.where(value < best_value, floors, best), jnp.fmin(value, best_value)

    parameters, _ = _descend(
        optimizer, _exactly(misfit), (parameters, optimizer.init(parameters)), schedule.warm_up_steps
    )
    start = ((parameters, optimizer.init(parameters)), problem.floors, jnp.float32(jnp.inf))
    return lax.fori_loop(0, -(-schedule.steps // _PAPER_STEPS_PER_CHECK), advance, start)[1]


def _model(problem: Problem, seed: int, *, residual: bool) -> tuple[Any, Callable[[Any], Array]]:
    """A network for each population, and the function from their parameters to the floors."""
    chex.assert_equal_shape_prefix([problem.floors, problem.in_use], 2)
    populations, edges, size = problem.floors.shape
    network = Network(edges, starts_at_zero=residual)
    seeds = jax.vmap(lambda n: gaussian_seeds(size, n if residual else None))(problem.n)
    offsets = log_spacings(problem.floors) * residual
    first = network.init(jax.random.key(seed), seeds[0])

    def floors_of(parameters: Any) -> Array:
        return jax.vmap(cumulative_softmax)(offsets + jax.vmap(network.apply)(parameters, seeds), problem.n)  # type: ignore[operator]

    return jax.tree.map(lambda leaf: jnp.stack([leaf] * populations), first), floors_of


def _exactly(loss: Callable[[Any], Array]) -> Callable[[Any], Slope]:
    return lambda parameters: Slope(*jax.value_and_grad(loss)(parameters), loss)


def _descend(optimizer: Any, slope: Callable[[Any], Slope], state: Any, steps: int) -> Any:
    update = optax.with_extra_args_support(optimizer).update

    def step(state: Any, _: None) -> tuple[Any, None]:
        parameters, moments = state
        here = slope(parameters)
        updates, moments = update(here.grad, moments, parameters, **here._asdict())
        return (optax.apply_updates(parameters, updates), moments), None

    return lax.scan(step, state, length=steps)[0]
