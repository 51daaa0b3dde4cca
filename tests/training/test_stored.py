import json
from pathlib import Path

import jax
import numpy as np
import pytest

import jdisp
from jdisp.levels import achieved_delta
from jdisp.training import stored

MEAN, OPTIONS = jdisp.Mean(), {"support": (0, 1), "side": "upper"}
PILOT = np.arange(1, 11) / 32
FORMAT_1 = Path(__file__).with_name(
    "levels_format_1.json"
)  # Never regenerate: released files must keep opening.


def test_a_round_trip_keeps_every_bit(tmp_path):
    levels = jdisp.nn_opt(MEAN, 10, 0.05, pilot=PILOT)
    levels.save(tmp_path / "levels.json")
    loaded = jdisp.load_levels(tmp_path / "levels.json")
    np.testing.assert_array_equal(loaded, levels)
    assert loaded.training == levels.training


def test_format_1_opens_and_knows_its_pilot():
    levels = jdisp.load_levels(FORMAT_1)
    other = jdisp.bound(MEAN, 2 * PILOT, method=levels, **OPTIONS)
    assert other.guaranteed
    assert other.upper == pytest.approx(np.diff(levels.floor, prepend=0, append=1) @ np.append(2 * PILOT, 1))
    with pytest.warns(UserWarning, match="NO PROOF"):
        assert not jdisp.bound(MEAN, PILOT[::-1], method=levels, **OPTIONS).guaranteed


def test_levels_that_lost_their_record_are_refused():
    with pytest.raises(ValueError, match="lost the record"):
        jdisp.bound(MEAN, PILOT, method=jax.device_get(jdisp.load_levels(FORMAT_1)), **OPTIONS)


def test_the_papers_extension_to_more_rows_is_invalid_and_resizing_is_not(tmp_path):
    levels, n = jdisp.load_levels(FORMAT_1), 40
    uniforms = np.sort(np.random.default_rng(0).random((20_000, n)))
    levels.resized(n).save(tmp_path / "levels.json")
    resized = jdisp.load_levels(tmp_path / "levels.json")
    assert np.any(uniforms < resized.floor, axis=1).mean() == pytest.approx(0.05, abs=0.005)
    assert np.any(uniforms < np.pad(levels.floor, (0, n - 10), "edge"), axis=1).mean() > 0.9
    assert resized.training == levels.training | {"trained_n": 10}
    assert np.all(resized.ceiling == 1)
    np.testing.assert_allclose(levels.resized(10).floor, levels.floor, atol=1e-3)


def test_resizing_keeps_both_edges_and_their_focus():
    focused = stored.TrainedLevels(*jdisp.truncated_berk_jones(20, 0.1, (0.4, 0.6)), {"delta": 0.1})
    resized, plain = focused.resized(100, delta=0.05), jdisp.berk_jones(100, 0.05)
    assert 0.0499 < achieved_delta(resized) <= 0.05 == resized.training["delta"]
    assert resized.floor[69] > plain.floor[69]
    assert resized.ceiling[30] < plain.ceiling[30]


def raised(content, reseal):
    content["floor"][-1] += 0.1
    if reseal:
        del content["sha256"]
        content["sha256"] = stored._checksum(content)
    return json.dumps(content)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: json.dumps(content)[:200], "cut short"),
        (lambda content: "[]", "not a file of levels"),
        (lambda content: json.dumps(content | {"format": 2}), "later release"),
        (lambda content: raised(content, reseal=False), "changed after"),
        (lambda content: raised(content, reseal=True), "crossed more often"),
    ],
)
def test_damaged_files_are_refused(tmp_path, damage, message):
    (tmp_path / "levels.json").write_text(damage(json.loads(FORMAT_1.read_text())))
    with pytest.raises(ValueError, match=message):
        jdisp.load_levels(tmp_path / "levels.json")


@pytest.mark.parametrize(
    ("losses", "options", "message"),
    [
        (np.zeros(11), {}, "for n = 10"),
        (np.zeros(10), {"delta": 0.01}, "may spend only 0.01"),
        (np.zeros((10, 2)), {}, "may spend only 0.025"),
        (np.zeros(10), {"side": "both"}, "needs a ceiling"),
    ],
)
def test_mismatched_levels_are_refused(losses, options, message):
    with pytest.raises(ValueError, match=message):
        jdisp.bound(MEAN, losses, method=jdisp.load_levels(FORMAT_1), **OPTIONS | options)
