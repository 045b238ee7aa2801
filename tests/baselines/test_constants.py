import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qoe_gym import baselines
from qoe_gym.baselines.catalog import Baseline, baselines_of, find_baseline
from qoe_gym.baselines.constants import Constant, split_constants, with_constants_text
from qoe_gym.cli.listing import list_environments
from qoe_gym.envs import registry

SLOT_IDS = ["OFDMMobile-v0", "CognitiveRadioMobile-v0", "BandwidthMobile-v0"]
SLOT_IDS += ["MultiServiceLTEMobile-v0"]


def find(text, env_id="BandwidthMobile-v0", **constants):
    entry = registry.find(env_id)
    return find_baseline(text, entry, entry.config({}), constants)


@pytest.mark.parametrize(
    "name, constants",
    [
        ("fixed-k", {"bits_per_symbol": 4}),
        ("fixed-k(bits_per_symbol=4)", {}),
        (" fixed-k ( bits_per_symbol = 4e0, ) ", {}),
        ("fixed-k()", {"bits_per_symbol": np.int8(4)}),
    ],
)
def test_a_constant_reaches_the_allocation(name, constants):
    env = gym.make("qoe_gym/Bandwidth-v0", action_mode="direct")
    observation, _ = env.reset(seed=0)
    env.step(baselines.make(name, env, **constants).predict(observation)[0])
    np.testing.assert_allclose(env.unwrapped.simulator.allocation(0).bits_per_symbol, 4, rtol=1e-5)


def test_compare_takes_the_text_form():
    names = ["fixed-k", "fixed-k(tolerated_loss=0.01)", "fixed-k(bits_per_symbol=2)"]
    report = baselines.compare("Bandwidth-v0", names, 2, bound=False, episode_length=2)
    plain, restated, slow = (report[name].score for name in names)
    assert plain == restated > slow


@pytest.mark.parametrize(
    "text, message",
    [
        ("gradient(hedroom=1)", "'gradient': unknown constant 'hedroom'; did you mean 'headroom'"),
        ("gradient(headroom=-1)", "headroom must be a number from 0 to 100, got -1"),
        ("gradient(headroom=nan)", "got nan"),
        ("gradient(headroom=1e999)", "got inf"),
        ("gradient(headroom=true)", "got True"),
        ("gradient(headroom=null)", "got None"),
        ("gradient(headroom=1+1)", "got '1\\+1'"),
        ("gradient(headroom=1,headroom=2)", "sets headroom twice"),
        ("gradient(headroom=0,5)", "NAME\\(constant=value"),
        ("gradient(1)", "NAME\\(constant=value"),
        ("gradient(headroom=1", "NAME\\(constant=value"),
        ("gradient(headroom=abs(1))", "NAME\\(constant=value"),
        ("gradent(headroom=1)", "did you mean 'gradient'"),
        ("opt(headroom=1)", "'opt': it has no constants"),
        ("opt-tuned", "no tuned constants for 'opt'"),
    ],
)
def test_bad_text_is_refused_with_its_cause(text, message):
    with pytest.raises(ValueError, match=message):
        find(text)


def test_text_and_keywords_combine_but_do_not_compete():
    assert find("gradient(headroom=1)", caution=2).values.items() >= {
        ("headroom", 1),
        ("caution", 2),
    }
    with pytest.raises(ValueError, match="sets headroom already"):
        find("gradient(headroom=1)", headroom=2)


def test_types_follow_the_default_and_values_are_checked_together():
    def ordered(low, high, strict):
        if low > high:
            raise ValueError("low is above high")

    constants = {"low": Constant(1, ""), "high": Constant(5.0, ""), "strict": Constant(False, "")}
    baseline = Baseline(lambda *_, **values: values, "", constants=constants, check=ordered)
    values = baseline.with_constants({"low": 2.0}).with_constants({"high": 3}).build(None, 0)
    assert repr(values) == "{'low': 2, 'high': 3.0, 'strict': False}"
    for bad, message in [({"low": 1.5}, "whole"), ({"strict": 1}, "true"), ({"low": 6}, "above")]:
        with pytest.raises(ValueError, match=message):
            baseline.with_constants(bad)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.dictionaries(
        st.sampled_from(["a", "b_s", "c2"]),
        st.none() | st.booleans() | st.integers(-(10**9), 10**9) | st.floats(-1e12, 1e12),
    )
)
def test_the_text_form_reads_back(values):
    assert split_constants(with_constants_text("a+b-c", values)) == ("a+b-c", values)


def test_list_shows_the_constants(capsys):
    list_environments("BandwidthMobile-v0")
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["gradient", "curvature", "0.5"] in [row[:3] for row in rows]


@pytest.mark.slow
@pytest.mark.parametrize("env_id", SLOT_IDS)
def test_each_constant_works_at_its_limits_and_a_searched_one_matters(env_id):
    entry = registry.find(env_id)

    def rates_bps(baseline, steps):
        simulator = entry.build(baseline.needs, 3)
        simulator.reset(seeds=[0, 1, 2])
        policy = baseline.build(simulator, 0)
        played = [simulator.step(policy.predict(simulator.observe())[0]) for _ in range(steps)]
        return np.array([step.info["rate_bps"] for step in played])

    for name, baseline in baselines_of(entry, entry.config({})).items():
        for key, constant in {} if name.endswith("-tuned") else baseline.constants.items():
            for value in (True, False) if isinstance(constant.default, bool) else constant.valid:
                assert np.isfinite(rates_bps(baseline.with_constants({key: value}), 2)).all()
            if constant.search:
                ends = [baseline.with_constants({key: value}) for value in constant.search]
                assert not np.array_equal(*(rates_bps(end, 8) for end in ends)), (name, key)
