import gymnasium as gym
import numpy as np
import pytest

from qoe_gym import baselines
from qoe_gym.baselines import stored
from qoe_gym.baselines.blind.policy import BlindPolicy
from qoe_gym.baselines.blind.search import Search, find_blind
from qoe_gym.baselines.catalog import catalog_of
from qoe_gym.envs import registry
from qoe_gym.simulation.slots import SlotSimulator

SLOT_IDS = [
    entry.env_id
    for entry in registry.ENTRIES
    if issubclass(entry.simulator_class, SlotSimulator) and stored.blind_file(entry).exists()
]
MOBILE = "qoe_gym/BandwidthMobile-v0"
CYCLE = [-0.75, 0.25, 0.5]


def family_of(env_id, **options):
    entry = registry.find(env_id)
    simulator = entry.build(options)
    family = catalog_of(entry.system).blind(entry, simulator)
    return simulator, family, next(iter(family.dull().values()))


def policy_with(env_id, parameters, **options):
    simulator, family, zero = family_of(env_id, **options)
    rows = {name: np.array([values]) for name, values in {**zero, **parameters}.items()}
    return BlindPolicy(simulator, family, rows), np.zeros(len(simulator.layout))


def clocked(**options):
    """A policy whose first entry is `CYCLE[step % 3]`, and an observation for it."""
    return policy_with(MOBILE, {"turn": np.outer(CYCLE, [1, 0])}, n_users=1, **options)


@pytest.mark.parametrize("env_id", SLOT_IDS)
@pytest.mark.parametrize("n_users", [1, 7, 45])
def test_it_ignores_what_it_observes_at_any_size(env_id, n_users):
    entry = registry.find(env_id)
    needs = stored.read(stored.blind_file(entry))["needs"]
    env = gym.make(env_id, n_users=n_users, **needs)
    policy, state = baselines.make("blind", env), None
    noise = np.random.default_rng(0).uniform(-3, 3, (12, 2, *env.observation_space.shape))
    for observations in noise:
        actions, state = policy.predict(observations, state)
        assert actions[0] in env.action_space and np.array_equal(*actions)


def test_each_row_counts_from_its_own_start():
    (policy, observation), state, seen = clocked(), None, []
    for starts in ([1, 1], [0, 0], [0, 1], [0, 0], [1, 0]):
        actions, state = policy.predict([observation] * 2, state, np.array(starts, bool))
        seen.append([CYCLE.index(action) for action in actions[:, 0]])
    assert seen == [[0, 0], [1, 1], [2, 0], [0, 1], [0, 2]]


def test_a_state_that_is_handed_back_outranks_its_own_count():
    policy, observation = clocked()
    _, state = policy.predict(observation)
    assert [policy.predict(observation, state)[0][0] for _ in range(2)] == [CYCLE[1]] * 2
    with pytest.raises(ValueError, match="state has 3 entries"):
        policy.predict([observation] * 2, (np.zeros(3),))


def test_a_loop_that_drops_the_state_still_has_a_clock():
    policy, observation = clocked(episode_length=4)
    seen = [CYCLE.index(policy.predict(observation)[0][0]) for _ in range(6)]
    assert seen == [0, 1, 2, 0, 0, 1]


def test_sb3_scores_it_as_compare_does():
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.evaluation import evaluate_policy

    env = make_vec_env(lambda: gym.make(MOBILE, episode_length=7), 2, seed=0)
    total, _ = evaluate_policy(baselines.make("blind", env), env, 2)
    report = baselines.compare(MOBILE, ["blind"], 2, bound=False, episode_length=7)
    assert total / 7 == pytest.approx(report["blind"].score, abs=1e-5)


def test_other_users_play_the_default_users_of_their_kind():
    user = np.outer(np.arange(4) / 4, [1, 0])  # file, audio, file, audio
    options = {"n_users": 5, "profiles": ("audio", "audio", "file")}
    policy, observation = policy_with("Bandwidth-v0", {"user": user}, **options)
    assert (4 * policy.predict(observation)[0][::2]).tolist() == [1, 3, 0, 1, 3]


def test_candidates_in_one_batch_score_as_they_do_alone(monkeypatch):
    monkeypatch.setattr("qoe_gym.baselines.blind.search._MAX_CELLS", 4)
    _, _, zero = family_of(MOBILE)
    members = [{**zero, "everyone": np.array([0.0, 0.5])}, {**zero, "turn": np.eye(2)}, zero]
    search = Search(registry.find(MOBILE), catalog_of("bandwidth").blind, {"episode_length": 3})
    for member, scores in zip(members, search.scores(members, range(3)), strict=True):
        policy, _ = policy_with(MOBILE, member, episode_length=3)
        alone = baselines.compare(MOBILE, {"it": policy}, 3, bound=False, episode_length=3)
        assert scores.mean() == pytest.approx(alone["it"].score)


def test_an_id_without_a_search_has_no_blind_and_still_compares(nothing_stored):
    report = baselines.compare("Bandwidth-v0", None, 2, bound=False, episode_length=1)
    assert "blind" not in baselines.names("Bandwidth-v0") and report["opt"].score > 1


@pytest.mark.parametrize("text, message", [('{"version": 2}', "version 2"), ("[", "damaged")])
def test_a_file_that_cannot_be_read_is_named(nothing_stored, text, message):
    path = stored.blind_file(registry.find("OFDM-v0"))
    path.parent.mkdir()
    path.write_text(text)
    with pytest.raises(ValueError, match=rf"OFDM-v0\.json.*{message}"):
        baselines.names("OFDM-v0")


@pytest.mark.slow
def test_a_short_search_finds_most_of_the_gain_and_stores_it(nothing_stored):
    found = find_blind("Bandwidth-v0", effort=0.3, episodes=50)
    stored.write(stored.blind_file(registry.find("Bandwidth-v0")), found)
    seed = found["final"]["first_seed"]
    report = baselines.compare("Bandwidth-v0", ["blind", "constant"], 50, seed, bound=False)
    assert report["blind"].score == pytest.approx(max(found["final"]["scores"].values()), abs=1e-4)
    assert report["blind"].score > report["constant"].score + 0.35


@pytest.mark.slow
@pytest.mark.parametrize(
    "env_id, plain",
    [("Bandwidth-v0", [1, 0.5, -0.6, 0.5] * 2), ("MultiServiceLTEMobile-v0", [0.5, 0] * 30)],
)
def test_it_is_ahead_of_a_plain_constant(env_id, plain):
    policies = {"blind": "blind", "plain": lambda observation: np.array(plain)}
    report = baselines.compare(env_id, policies, 100, bound=False)
    assert report["blind"].score > report["plain"].score
