"""Runs on four CPU devices. Prints bounds under each kind of sharding, and where programs were compiled."""

import json
from unittest import mock

import jax
import numpy as np
from jax._src import compiler
from jax.sharding import Mesh, NamedSharding, PartitionSpec

import jdisp
from jdisp.runtime import batching, devices


def sharded():
    mesh, by_sample = jax.make_mesh((2, 2), ("samples", "rows")), PartitionSpec("samples")
    losses, ids = np.random.default_rng(0).random((2, 12)), np.arange(24).reshape(2, 12) % 2
    pure = jdisp.bounder("gap(mean, 0, 1)", 12, support=(0, 1), side="upper", groups=2)
    batch = jax.vmap(jax.value_and_grad(lambda x, ids: pure(x, groups=ids).upper))

    def placed(*axes):
        return jax.device_put((losses, ids), NamedSharding(mesh, PartitionSpec(*axes)))

    found = {
        "shard_map": jax.jit(jax.shard_map(batch, mesh=mesh, in_specs=by_sample, out_specs=by_sample))(
            *placed("samples")
        ),
        "explicit": jax.jit(batch)(*placed("samples", "rows")),
    }
    on_host = [
        jdisp.bound("gap(mean, 0, 1)", one, support=(0, 1), side="upper", groups=ids[0]).upper
        for one in losses
    ]
    return {name: np.column_stack(jax.device_get(one)).tolist() for name, one in found.items()} | {
        "host": on_host
    }


def placement():
    """The default device and its neighbour stand in for accelerators that have no float64."""
    used = {"float32": set(), "float64": set()}
    compile_for, accelerators = compiler.compile_or_get_cached, jax.devices()[:2]

    def has_float64(device):
        return device not in accelerators

    def watched(backend, module, targets, *more, **options):
        used["float64" if "f64>" in str(module) else "float32"].update(one.id for one in targets.flat)
        return compile_for(backend, module, targets, *more, **options)

    losses = np.random.default_rng(0).random((24, 2))
    with (
        mock.patch.object(compiler, "compile_or_get_cached", watched),
        mock.patch.object(devices, "has_float64", has_float64),
        mock.patch.object(batching, "has_float64", has_float64),
    ):
        method, mesh = jdisp.NNOpt(pilot=losses[12:], steps=5), Mesh(np.array(accelerators), ("batch",))
        jdisp.bound("mean", losses[:12], support=(0, 1), side="upper", method=method, mesh=mesh)
    return {precision: sorted(ids) for precision, ids in used.items()}


if __name__ == "__main__":
    places = placement()
    with jax.enable_x64():
        print(json.dumps({"placement": places, "sharded": sharded()}))
