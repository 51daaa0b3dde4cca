import functools
import json
import os
import socket
import subprocess
import sys

import jax
import numpy as np
import pytest

import jdisp
from jdisp.training import descent
from jdisp.training.objective import Objective, Problem
from tests.training import sharded_job


def run_jobs(*argument_lists, devices):
    environment = os.environ | {"JAX_PLATFORMS": "cpu", "JAX_NUM_CPU_DEVICES": str(devices)}
    command = [sys.executable, sharded_job.__file__]
    jobs = [
        subprocess.Popen([*command, *arguments], env=environment, stdout=subprocess.PIPE)
        for arguments in argument_lists
    ]
    try:
        return [json.loads(job.communicate(timeout=300)[0].splitlines()[-1]) for job in jobs]
    finally:
        for job in jobs:
            job.kill()


@functools.cache
def on_one_device():
    return sharded_job.job(None)


def assert_same_as_one_device(result):
    exact, trained = on_one_device()
    np.testing.assert_allclose(result["bounds"][0], exact, rtol=1e-10)
    # A partitioned program rounds differently in float32, and descent amplifies that.
    np.testing.assert_allclose(result["bounds"][1], trained, rtol=5e-4)


def test_four_devices_in_two_processes_on_loopback():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    first, second = run_jobs([address, "0"], [address, "1"], devices=2)
    assert first == second
    assert first["devices"] == 4
    assert_same_as_one_device(first)


@pytest.mark.parametrize("size", [20, 300])
def test_training_lowers_for_accelerators(size):
    objective = Objective(
        (jdisp.Mean() + jdisp.Gini(),), (0.0, 1.0), (("upper",),), ("pooled",), (), ("floor", "ceiling")
    )
    problem = Problem(
        np.zeros((2, 1, size), "f4"),
        np.ones((2, 1), "i4"),
        np.full((2, 1), -3, "f4"),
        np.zeros((2, 1, 2, size), "f4"),
        np.ones((2, 1, 2), bool),
    )
    step = jax.jit(jax.vmap(descent.train, (0, None)))
    code = jax.export.export(step, platforms=["cuda", "tpu"])(
        problem, descent.Schedule(objective, 0, 20, 1)
    ).mlir_module()
    assert "f32>" in code
    assert "f64>" not in code
    assert "_callback" not in code
