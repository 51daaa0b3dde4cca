import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="module")
def job():
    environment = os.environ | {"JAX_PLATFORMS": "cpu", "JAX_NUM_CPU_DEVICES": "4"}
    command = [sys.executable, "-m", "tests.runtime.devices_job"]
    return json.loads(
        subprocess.check_output(command, env=environment, cwd=Path(__file__).parents[2], timeout=600)
    )


def test_sharding_changes_no_bound_and_no_gradient(job):
    """Under `shard_map` each device runs the plain program on whole samples."""
    by_sample, explicit = (np.array(job["sharded"][kind]) for kind in ("shard_map", "explicit"))
    assert np.count_nonzero(by_sample) > 12
    np.testing.assert_allclose(explicit, by_sample, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(by_sample[:, 0], job["sharded"]["host"], rtol=1e-3)


def test_float64_leaves_devices_that_lack_it_and_training_stays(job):
    assert job["placement"]["float64"] == [2]
    assert {0, 1} <= set(job["placement"]["float32"])
