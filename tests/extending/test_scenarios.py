"""A registered scenario is its base under those options, wherever an id goes."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import qoe_gym
from qoe_gym import baselines
from qoe_gym.envs import registry
from qoe_gym.ofdm.simulator import OFDMSimulator

DENSE, BASE = "lab/Dense-v0", "qoe_gym/OFDMMobile-v0"
SMALL = {"n_users": 14, "n_subchannels": 32, "episode_length": 3}


class Doubled(OFDMSimulator):
    def _transmit(self, actions):
        return 2 * super()._transmit(actions)


def scores(report):
    return {name: result.run_scores.tolist() for name, result in report.policies.items()}


def test_it_is_the_base_with_those_options():
    qoe_gym.register(DENSE, base=BASE, **SMALL)
    for make in (gym.make, lambda *given, **options: gym.make_vec(*given, 2, **options)):
        own, base = make(DENSE, power_w=0.5), make(BASE, power_w=0.5, **SMALL)
        action = base.action_space.sample()
        assert data_equivalence(own.reset(seed=3), base.reset(seed=3), exact=True)
        assert data_equivalence(own.step(action), base.step(action), exact=True)
    assert gym.make(DENSE, n_users=2).unwrapped.config.n_users == 2
    assert gym.make(gym.spec(DENSE).from_json(gym.spec(DENSE).to_json())).spec.id == DENSE


def test_it_has_the_bases_baselines_and_bound():
    qoe_gym.register(DENSE, base="OFDM-v1", n_users=3)
    qoe_gym.register("lab/Denser-v0", base=DENSE, n_subchannels=16)
    names = ["equal-power", "blind", "random"]
    own = baselines.compare("lab/Denser-v0", names, 2, progress=False)
    base = baselines.compare("OFDM-v1", names, 2, progress=False, n_users=3, n_subchannels=16)
    assert own.env == "lab/Denser-v0"
    assert scores(own) == scores(base)
    np.testing.assert_array_equal(own.bounds, base.bounds)
    qoe_gym.register("lab/Band-v0", base="Bandwidth-v1", n_users=4)
    assert baselines.names("lab/Band-v0") == baselines.names("Bandwidth-v1")
    assert any(name.endswith("-tuned") for name in baselines.names("lab/Band-v0"))


def test_it_has_the_bases_zoo_agent_and_recipe():
    from qoe_gym import agents
    from qoe_gym.agents.recipe import recipe_for

    qoe_gym.register(DENSE, base=BASE, n_users=14)
    observation, _ = gym.make(DENSE).reset(seed=0)
    np.testing.assert_array_equal(
        agents.load(DENSE).predict(observation)[0],
        agents.load(BASE, n_users=14).predict(observation)[0],
    )
    own, base = registry.find(DENSE), registry.find(BASE)
    assert recipe_for(own, own.build({}), {}) == recipe_for(base, base.build({"n_users": 14}), {})


def test_another_simulator_has_a_bound_only_if_its_author_gives_one():
    options = {"base": "OFDM-v1", "n_users": 3, "n_subchannels": 16}
    qoe_gym.register(DENSE, simulator=Doubled, **options)
    qoe_gym.register("lab/Bounded-v0", simulator=Doubled, bound=lambda problem: 5.0, **options)
    doubled, bounded = (
        baselines.compare(env_id, ["equal-power"], 2, progress=False)
        for env_id in (DENSE, "lab/Bounded-v0")
    )
    plain = baselines.compare("OFDM-v1", ["equal-power"], 2, n_users=3, n_subchannels=16)
    rates = [report["equal-power"].metrics["mean_rate_bps"] for report in (doubled, plain)]
    assert rates[0] == pytest.approx(2 * rates[1])
    assert doubled.bounds is None
    assert bounded.bounds.tolist() == [5.0, 5.0]


def test_a_pickled_environment_brings_its_id():
    qoe_gym.register(DENSE, base=BASE, **SMALL)
    saved = pickle.dumps(gym.make(DENSE))
    del gym.registry[DENSE], registry.own_entries[DENSE]
    env = pickle.loads(saved)
    assert baselines.make("constant", env).predict(env.reset(seed=0)[0])[0].shape == (28,)


@pytest.mark.parametrize(
    ("env_id", "arguments", "message"),
    [
        (DENSE, {"base": BASE, "n_user": 3}, "cannot register lab/Dense-v0.*mean 'n_users'"),
        (DENSE, {"base": BASE, "n_users": 0}, "n_users=0"),
        (DENSE, {"base": BASE, "traces": "missing.csv"}, "missing.csv"),
        (DENSE, {"base": "OFDMMobil-v0"}, "did you mean 'OFDMMobile-v0'"),
        (DENSE, {"base": "no_such_module:lab/A-v0"}, "cannot import no_such_module"),
        (DENSE, {}, "give base="),
        (DENSE, {"simulator": dict}, "subclass of qoe_gym.extending.Simulator"),
        (DENSE, {"base": "Bandwidth-v1", "simulator": Doubled}, "BandwidthSimulator"),
        (DENSE, {"base": BASE, "bound": 5}, "bound must be a function"),
        ("qoe_gym/Dense-v0", {"base": BASE}, "reserved"),
        ("OFDM-v1", {"base": BASE}, "reserved"),
        ("CartPole-v1", {"base": BASE}, "another Gymnasium environment"),
        ("CartPole", {"base": BASE}, "unversioned"),
        ("lab:Dense v0", {"base": BASE}, "must look like"),
    ],
)
def test_mistakes_are_named_and_register_nothing(env_id, arguments, message):
    before = dict(gym.registry), registry.entries()
    with pytest.raises(ValueError, match=message):
        qoe_gym.register(env_id, **arguments)
    assert before == (dict(gym.registry), registry.entries())


def test_a_cell_may_run_again_but_another_definition_clashes():
    for _ in range(2):
        qoe_gym.register(DENSE, base=BASE, n_users=14, reward=lambda outcome: 0.0)
    with pytest.raises(ValueError, match=r"already OFDMMobile-v0 with n_users=14.*replace=True"):
        qoe_gym.register(DENSE, base=BASE, n_users=15)
    assert gym.make(DENSE).unwrapped.config.n_users == 14
    qoe_gym.register(DENSE, base=BASE, n_users=15, replace=True)
    assert gym.make(DENSE).unwrapped.config.n_users == 15


def test_an_option_without_effect_warns_at_registration():
    with pytest.warns(UserWarning, match="carrier_hz has no effect"):
        qoe_gym.register(DENSE, base="OFDM-v1", carrier_hz=5e9)
