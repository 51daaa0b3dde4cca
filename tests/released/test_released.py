"""What was released keeps working. The files beside this one were made by a release, and never change.

Those with no commit in their names are of 3e88ed4. That of 0f39185 lists only the names that were new or had changed.
"""

import functools
import importlib
import json
import pickle
import shlex
from pathlib import Path

import numpy as np
import pytest

import jdisp
from jdisp.cli import main
from tests.released import interface

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface.json").read_text())
INTERFACES = {"3e88ed4": RELEASED} | {
    path.stem.removeprefix("interface_"): json.loads(path.read_text())
    for path in sorted(HERE.glob("interface_*.json"))
}
LOSSES = np.linspace(0, 1, 120) ** 2


def accepts_the_same_calls(now, before):
    by_position = [one[0] for one in before if one[1] == "POSITIONAL_OR_KEYWORD"]
    current = {name: (kind, default) for name, kind, default in now}
    known = {one[0] for one in before}
    return (
        [one[0] for one in now if one[1] == "POSITIONAL_OR_KEYWORD"][: len(by_position)] == by_position
        and all(name in current and default in (None, current[name][1]) for name, _, default in before)
        and all(default is not None or "VAR" in kind for name, kind, default in now if name not in known)
    )


def test_a_changed_signature_is_noticed():
    before = interface.parameters(lambda a, b=1, *, c=2: None)
    changed = [
        lambda b, a=1, *, c=2: 0,
        lambda a, b=2, *, c=2: 0,
        lambda a, b=1: 0,
        lambda a, b=1, *, c=2, d: 0,
    ]
    assert accepts_the_same_calls(interface.parameters(lambda a, b=1, e=0, *, c=2, d=3: None), before)
    assert not any(accepts_the_same_calls(interface.parameters(one), before) for one in changed)


@pytest.mark.parametrize(
    ("release", "name"), [(key, name) for key in INTERFACES for name in INTERFACES[key]["names"]]
)
def test_a_public_name_keeps_its_module_parameters_and_attributes(release, name):
    before, value = INTERFACES[release]["names"][name], functools.reduce(getattr, name.split("."), jdisp)
    now = interface.describe(value)
    assert getattr(importlib.import_module(before["module"]), name.split(".")[-1]) is value
    assert accepts_the_same_calls(now["parameters"], before["parameters"])
    for attribute, parameters in before.get("attributes", {}).items():
        assert accepts_the_same_calls(now["attributes"][attribute] or [], parameters or [])


@pytest.mark.parametrize("release", INTERFACES)
def test_every_flag_keeps_its_default(release):
    now = interface.flags()
    assert all(
        before.items() <= now[command].items() for command, before in INTERFACES[release]["flags"].items()
    )


def keys_of(value, prefix=""):
    if isinstance(value, dict):
        return {
            key for name, item in value.items() for key in {prefix + name} | keys_of(item, f"{prefix}{name}.")
        }
    return {key for item in value for key in keys_of(item, prefix)} if isinstance(value, list) else set()


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("line", RELEASED["json"])
def test_the_json_keeps_its_format_and_keys(line, elsewhere, capsys):
    assert main([*shlex.split(line), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["format"] == 1
    assert keys_of(printed) >= set(RELEASED["json"][line])


@pytest.mark.parametrize("line", RELEASED["commands"])
def test_the_released_manuals_commands_run(line, elsewhere):
    assert main(shlex.split(line)) == 0


@pytest.mark.parametrize("program", sorted((HERE / "manual").iterdir()), ids=lambda path: path.stem)
def test_the_released_manuals_programs_run(program, elsewhere):
    exec(program.read_text(), {})


@pytest.mark.parametrize("method", RELEASED["numbers"])
def test_a_named_method_keeps_its_numbers(method):
    measures = {"gap": jdisp.MaxGap(jdisp.CVaR(0.5)), "all": jdisp.Overall(jdisp.Gini())}
    bounds = jdisp.bound(measures, LOSSES, support=(0, 1), groups=np.arange(120) % 2, method=method)
    ends = [[one.lower, one.upper] for one in bounds.values()]
    np.testing.assert_allclose(ends, RELEASED["numbers"][method], rtol=1e-7, atol=1e-10)


def test_pickles_open():
    measures, bound, selection, methods = pickle.loads((HERE / "objects.pickle").read_bytes())
    samples = {"a": LOSSES, "b": LOSSES / 2}
    assert [float(one.estimate(samples, LOSSES)) for one in measures] == pytest.approx(
        RELEASED["estimates"], abs=1e-6
    )
    assert len(bound.to_frame()) == 2
    assert "confidence" in repr(bound)
    assert "is not proved" in repr(selection)
    assert jdisp.bound(jdisp.Mean(), LOSSES, support=(0, 1), method=methods[0]).upper < 1


def test_pickles_of_the_second_release_open():
    bounds, selection, plan, decisions, methods, calls = pickle.loads(
        (HERE / "objects_294cd43.pickle").read_bytes()
    )
    assert len(bounds.to_frame()) == 3
    assert "form 60 clusters" in repr(bounds)
    assert bounds.explain_delta().endswith("0.05")
    assert "Best: 1" in repr(selection)
    assert "about" in repr(plan)
    assert jdisp.bound("fpr", decisions).estimate == 0.5
    assert (
        jdisp.bound("cvar(0.5)", LOSSES, support=(0, 1), method=methods[0]).method == "truncated_berk_jones"
    )
    assert methods[1].is_random
    assert calls == (jdisp.select, jdisp.nn_opt)
