"""An option that the others leave without effect warns, and no other does."""

import warnings
from typing import Literal, get_args, get_origin

import gymnasium as gym
import numpy as np
import pytest

from qoe_gym import agents, baselines
from qoe_gym.envs import registry
from tests.environments import IDS, short
from tests.release.pins import pinned

TRACE = "time_s,snr_db\n" + "".join(f"{0.05 * row:.2f},{5 + row * 7 % 20}\n" for row in range(40))


def own_loss(distance_m):
    return 20 * np.log10(distance_m / 100)


def own_quality(bitrate_bps):
    return np.log(bitrate_bps)


# Settings that turn other options on or off. Each is tried on the ids that have all its options.
CONTEXTS = [
    {},
    {"traces": "logs"},
    {"traces": "logs", "n_primary_users": 0},
    {"speed_mps": 5.0, "shadowing_db": 0.0},
    {"speed_mps": 0.0, "fading": "epa"},
    {"fading": "none"},
    {"path_loss": own_loss, "speed_mps": 5.0},
    {"n_primary_users": 0},
    {"bandwidth_hz": 2e7},
    {"objective": "degradation", "bandwidth_hz": 2e7},
    {"coefficients": [(0.5, -4.0, -0.2, 8e-9)] * 4, "n_users": 4},
    {"control": "clients", "qoe": "stable"},
    {"control": "base_station", "quality_model": own_quality},
    {"n_users": 1, "client": "bba"},
    {"synthetic_link": True},
    {"service_shares": (1, 0, 0, 0, 0), "indoor_share": 1, "n_sites": 1, "n_users": 4},
    {"service_shares": (0, 0, 1, 0, 0), "indoor_share": 0, "n_users": 4},
    {"shaped_reward": True, "action_mode": "direct", "n_subcarriers": 8},
]
OTHER_VALUES = {
    "path_loss": own_loss,
    "mean_stay_s": 0.2,
    "mean_drop_s": 0.2,
    "primary_mean_on_s": 0.2,
    "primary_band_share": (0.4, 0.5),
    "profiles": ("audio",),
    "report_delay_s": 0.01,
    "speed_mps": 20.0,
    "trace_options": {"skip_lines": 0, "snr_unit": "linear"},
    "free_startup_s": 0.0,
}


def other_value(config, name):
    value, annotation = getattr(config, name), type(config).model_fields[name].annotation
    if name in OTHER_VALUES:
        return OTHER_VALUES[name]
    if get_origin(annotation) is Literal:
        return next((choice for choice in get_args(annotation)[::-1] if choice != value), value)
    if isinstance(value, bool):
        return not value
    return type(value)(0.6 * value or 0.5) if isinstance(value, int | float) else value


def episode(entry, options):
    simulator = entry.build(options, 4)
    simulator.reset(seeds=range(4))
    rng, space, seen = np.random.default_rng(0), simulator.action_space, []
    for _ in range(12):
        is_discrete = isinstance(space, gym.spaces.Discrete)
        actions = (
            rng.integers(space.n, size=4) if is_discrete else rng.normal(size=(4, *space.shape))
        )
        step = simulator.step(actions)
        seen += [simulator.observe(), step.reward, step.truncated, *step.info.values()]
    return np.concatenate([np.ravel(values) for values in seen])


def changes(env_id, context):
    """For each option that can be changed: whether that is said to do nothing, and if it does."""
    entry = registry.find(env_id)
    base = {**short(env_id), **context}
    try:
        config, before = entry.config(base), episode(entry, base)
    except ValueError:
        return
    for name, value in config:
        options = {**base, name: other_value(config, name)}
        if options[name] == value:
            continue
        try:
            after = episode(entry, options)
        except ValueError:
            continue
        is_same = after.shape == before.shape and np.allclose(after, before, rtol=1e-5, atol=1e-6)
        yield name, name in entry.config(options).unused_options(), is_same


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*overrides")
@pytest.mark.parametrize("env_id", IDS)
def test_the_options_said_to_be_unused_are_those_without_effect(env_id, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "logs").mkdir()
    for number in range(4):
        (tmp_path / "logs" / f"{number}.csv").write_text(f"{TRACE}{2 + number},3\n")
    found = [change for context in CONTEXTS for change in changes(env_id, context)]
    said = {name for name, is_said, _ in found if is_said}
    assert ("gaming_bps" if "NR" in env_id else "trace_split") in said
    assert [name for name, is_said, is_same in found if is_said and not is_same] == []
    felt = {name for name, _, is_same in found if not is_same}
    released = pinned("options").get(registry.find(env_id).name, {})
    idle = {name for name, _, is_same in found if is_same and name in released}
    assert idle - said - felt <= {"min_distance_m", "rebuffering_weight"}  # seldom felt so soon


@pytest.mark.parametrize(
    ("env_id", "options", "message"),
    [
        ("OFDM-v0", {"trace_split": "test"}, "trace_split has no effect without traces="),
        ("OFDM-v0", {"carrier_hz": 28e9}, "carrier_hz has no effect unless fading is"),
        ("OFDMMobile-v0", {"mean_stay_s": None, "mean_absence_s": 1}, "without mean_stay_s"),
        ("CognitiveRadio-v0", {"n_primary_users": 0, "area_side_m": 9}, "n_primary_users=0"),
        ("Bandwidth-v0", {"spread_weight": 2}, "spread_weight has no effect with objective"),
        ("DASH-v0", {"client": "bba"}, "client has no effect unless control='base_station'"),
    ],
)
@pytest.mark.parametrize("maker", [gym.make, gym.make_vec, agents.make_vec_env])
def test_an_unused_option_warns_once_at_the_users_line(maker, env_id, options, message):
    with pytest.warns(UserWarning, match=message) as caught:
        maker(f"qoe_gym/{env_id}", **options)
    assert [warning.filename for warning in caught if warning.category is UserWarning] == [__file__]


@pytest.mark.parametrize("env_id", IDS)
def test_defaults_never_warn(env_id):
    entry = registry.find(env_id)
    stored = entry.config({}).model_dump(mode="json")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        gym.make(env_id, **stored)
        if "fading" in stored:
            gym.make(env_id, **{**stored, "fading": "none", "report_delay_s": 0})


def test_compare_warns_too():
    with pytest.warns(UserWarning, match="trace_split has no effect"):
        baselines.compare("OFDM-v0", "constant", 1, progress=False, bound=False, trace_split="test")


def test_a_baselines_own_action_mode_does_not_warn():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        baselines.compare("OFDM-v0", ["equal-power", "constant"], 1, progress=False, bound=False)
