"""Prints bounds for a batch that divides evenly over no mesh. With arguments, it is one of two processes."""

import json
import sys

import jax
import numpy as np

import jdisp


def job(mesh):
    losses = np.random.default_rng(0).beta(2, 5, (24, 5))
    methods = ["auto", jdisp.NNOpt(pilot=losses[12:], steps=40)]
    options = {"support": (0, 1), "side": "upper", "mesh": mesh}
    return [
        jdisp.bound(jdisp.Mean(), losses[:12], method=method, **options).upper.tolist() for method in methods
    ]


if __name__ == "__main__":
    if len(sys.argv) > 1:
        address, process = sys.argv[1:]
        jax.distributed.initialize(
            address,
            2,
            int(process),
            coordinator_bind_address=address,
            cluster_detection_method="deactivate",
            initialization_timeout=120,
        )
    mesh = jax.sharding.Mesh(np.array(jax.devices()), ("batch",))
    seed = jdisp.bound(jdisp.Mean(), [0, 1], support="binary", method="betting", mesh=mesh).seed
    print("\n" + json.dumps({"devices": mesh.size, "bounds": job(mesh), "seed": seed}))
