"""A program or a command line written against the release still runs."""

import pkgutil

import pytest

from qoe_gym import baselines
from qoe_gym.agents.recipe import Recipe
from qoe_gym.traces.options import TraceOptions, VideoOptions
from tests.release import interface, measures
from tests.release.pins import assert_holds, pinned


@pytest.mark.parametrize(("path", "released"), pinned("signatures").items())
def test_a_released_call_binds_as_it_did(path, released):
    today = interface.arguments(pkgutil.resolve_name(path))
    by_name = {name: (kind, default) for name, kind, *default in today}
    for position, (name, kind, *default) in enumerate(released):
        if kind.startswith("VAR_"):
            assert kind in [found[1] for found in today]
            continue
        assert name in by_name
        if kind == "POSITIONAL_OR_KEYWORD":
            assert today[position][:2] == [name, kind]
        if default:
            assert by_name[name][1] == default, name
    required = {name for name, kind, *default in today if not default and "VAR_" not in kind}
    assert required <= {name for name, *_ in released}


@pytest.mark.parametrize(("path", "released"), pinned("attributes").items())
def test_a_class_keeps_its_attributes(path, released):
    assert set(released) <= set(interface.members(pkgutil.resolve_name(path)))


def test_the_commands_keep_their_flags_and_defaults():
    assert_holds(interface.flags(), pinned("flags"))


@pytest.mark.parametrize("name", measures.IDS)
def test_an_id_keeps_its_options_defaults_and_baselines(name):
    assert_holds(interface.options(name), pinned("options")[name])
    assert set(pinned("scores")[name]) - {"zoo", "upper bound"} <= set(baselines.names(name))


def test_readers_and_training_keep_their_settings():
    models = {"trace_options": TraceOptions, "video_options": VideoOptions, "hyper": Recipe}
    for name, released in pinned("settings").items():
        assert set(released) <= set(models[name].model_fields)


@pytest.mark.slow
@pytest.mark.parametrize("page", pinned("programs"))
def test_the_code_of_the_released_docs_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile(pinned("programs")[page], f"released {page}.md", "exec"), {"__name__": "__main__"})
