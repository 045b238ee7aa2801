"""A fork has the original's present and a future of its own."""

import copy
from types import SimpleNamespace

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from numpy.testing import assert_allclose, assert_equal
from scipy.special import j0
from scipy.stats import ks_2samp

from qoe_gym.envs import registry
from qoe_gym.envs.single import forker
from qoe_gym.simulation import forking
from qoe_gym.traces import Trace
from tests.environments import IDS
from tests.envs.episodes import differ, make, play

_RNG = np.random.default_rng(0)
SNR = Trace.from_arrays(snr_db=_RNG.uniform(0, 25, (400, 3)), step_s=0.05)
RATES = Trace.from_arrays(time_s=np.arange(200.0), throughput_bps=_RNG.uniform(2e5, 4e6, 200))
LONG = {"video_s": 40.0}


def nakagami(rng, shape):
    return rng.gamma(2.0, 0.5, shape)


def case(name, **options):
    return pytest.param(f"qoe_gym/{name}", options, id="-".join([name, *options]))


@pytest.mark.parametrize(
    ("env_id", "options"),
    [
        *(case(env_id.partition("/")[2]) for env_id in IDS),
        case("OFDM-v1", traces=SNR, fading="none"),
        case("OFDM-v1", fading=nakagami),
        case("OFDMMobile-v1", action_mode="direct"),
        case("DASH-v0", action_mode="direct", fading=nakagami),
        case("DASHMobile-v0", action_mode="direct"),
        case("DASHClient-v1", synthetic_link=True, video_s=40.0, n_users=1),
        case("DASHClient-v1", traces=RATES, request_delay_s=0.0, video_s=40.0, n_users=1),
        case("ABR-v0", traces=RATES, download_noise=0.0),
        case("ABR-v0", download_noise=0.0),
    ],
)
@pytest.mark.filterwarnings("ignore:n_users has no effect")
def test_the_present_is_kept_and_the_future_follows_the_seed(env_id, options):
    env = make(env_id, **options).unwrapped
    env.reset(seed=1)
    present = play(env, 1)[0][0]
    untouched = copy.deepcopy(env)
    forks = [env.fork(seed=seed) for seed in (1, 1, 2)]
    assert_equal(forks[0].simulator.observe()[0], present)
    first, again, second = (play(fork, 3) for fork in forks)
    forks[0].reset()
    true = play(env, 3)
    assert_equal((true, env.reset()), (play(untouched, 3), untouched.reset()))
    assert_equal(first, again)
    assert differ(first, second) and differ(first, true) and differ(second, true)


@pytest.mark.parametrize("name", ["OFDMMobile", "CognitiveRadioMobile", "MultiServiceLTEMobile"])
def test_the_slot_that_awaits_its_decision_is_part_of_the_present(name):
    env = make(f"qoe_gym/{name}-v1").unwrapped
    env.reset(seed=0)
    assert_equal(play(env.fork(seed=1), 1)[0][1:], play(env, 1)[0][1:])


def test_slow_fading_goes_on_from_the_present_with_clarkes_correlation():
    options = {"speed_mps": 3.0, "step_s": 0.008, "n_users": 400, "n_subchannels": 1}
    env = make("qoe_gym/OFDMMobile-v0", report_delay_s=0.0, **options).unwrapped
    env.reset(seed=0)
    now = env.simulator.channel.fading.ravel().copy()
    fork = env.fork(seed=1).fork(seed=2)
    play(fork, 1)
    expected = j0(2 * np.pi * (3.0 * 2e9 / 3e8) * 0.008) ** 2
    later = fork.simulator.channel.fading.ravel()
    assert np.corrcoef(now, later)[0, 1] == pytest.approx(expected, abs=0.1)
    assert later.mean() == pytest.approx(1, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("OFDMMobile-v0", {"episode_length": 9}),
        ("CognitiveRadioMobile-v0", {"episode_length": 9}),
        ("DASHMobile-v0", {"arrival_spread_s": 1.0, "slots_per_step": 40}),
        ("DASHClient-v0", {"synthetic_link": True, "n_users": 3, **LONG}),
        ("ABR-v0", {"n_chunks": 12}),
        ("NRCell-v0", {"episode_length": 12, "n_users": 8}),
    ],
)
@pytest.mark.filterwarnings("ignore:n_users has no effect")
def test_forked_futures_are_distributed_as_true_ones(name, options):
    def totals(env):
        steps = play(env, 6)
        return np.sum([(step[1], np.mean(step[4].get("active", 0))) for step in steps], axis=0)

    env, true, forked = make(f"qoe_gym/{name}", **options).unwrapped, [], []
    for seed in range(300):
        env.reset(seed=seed)
        play(env, 2)
        forked.append(totals(env.fork(seed=1)))
        true.append(totals(env))
    for ours, theirs in zip(np.transpose(forked), np.transpose(true), strict=True):
        assert ks_2samp(ours, theirs, method="asymp").pvalue > 0.05
        gaps = ours - theirs
        assert abs(gaps.mean()) <= 3 * gaps.std() / np.sqrt(len(gaps))


def test_a_fork_has_its_own_copy_of_a_functions_state():
    total = [0]

    def count(outcome):
        total[0] += 1
        return total[0]

    env = make("qoe_gym/OFDM-v0", reward=count).unwrapped
    env.reset(seed=0)
    play(env, 2)
    assert [step[1] for step in play(env.fork(), 2)] == [3, 4]
    assert (total, play(env, 1)[0][1]) == ([3], 3)


def test_a_fork_has_the_options_of_the_last_reset_and_needs_one():
    env = make("qoe_gym/OFDM-v1").unwrapped
    with pytest.raises(ResetNeeded):
        env.fork()
    env.reset(options={"power_w": 0.05})
    with pytest.raises(ValueError, match="seed"):
        env.fork(seed=-1)
    fork = env.fork()
    assert_allclose(fork.problem().snr_per_watt, env.problem().snr_per_watt)
    assert fork.problem().power_w == 0.05
    fork.reset(options={"power_w": 2.0})
    assert (env.config.power_w, env.spec.kwargs["power_w"]) == (0.05, 0.05)


def test_a_bare_simulator_forks_as_its_environment_does():
    env, entry = make("qoe_gym/ABR-v0").unwrapped, registry.find("ABR-v0")
    simulator = entry.build(dict(env.config))
    fork = forker(entry.env_id, simulator)
    env.reset(seed=4), simulator.reset(seeds=[4])
    assert_equal(play(fork(seed=1)), play(env.fork(seed=1)))
    with pytest.raises(ValueError, match="single environment"):
        forker(entry.env_id, entry.build({}, 2))


def test_a_generator_in_a_users_simulator_gets_another_future():
    simulator = registry.find("ABR-v0").build({})
    simulator.reset(seeds=[0])
    simulator.traffic = SimpleNamespace(rng=np.random.default_rng(0))
    first, again, second = (forking.fork(simulator, s).traffic.rng.random() for s in (1, 1, 2))
    true = np.random.default_rng(0).random()
    assert simulator.traffic.rng.random() == true
    assert first == again and len({first, second, true}) == 3
