"""Queues, sources and sessions, against conservation, queueing theory and worked cases."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qoe_gym.mos.gaming import gaming_mos
from qoe_gym.nr.config import NRConfig
from qoe_gym.nr.constants import make_constants
from qoe_gym.nr.qoe import session_mos
from qoe_gym.nr.state import FILE, GAMING, SERVICES, USER, VIDEO, VOICE
from qoe_gym.nr.video import play_until, receive_chunk
from qoe_gym.simulation.forking import fork
from tests.nr.episodes import WIRE, WIRE_BITS_PER_SLOT, ended, only, steps

pytestmark = pytest.mark.slow


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    name=st.sampled_from(["NRCell-v0", "NRNetwork-v0", "NRSlicing-v0"]),
    mode=st.sampled_from(["compact", "direct"]),
    numerology=st.sampled_from([0, 1]),
    max_retransmissions=st.sampled_from([0, 3]),
    files_per_s=st.sampled_from([0.5, 200]),
    slots_per_step=st.sampled_from([7, 60]),
)
def test_every_bit_is_delivered_dropped_or_still_queued(name, mode, **options):
    delivered_bits = 0
    for simulator, step in steps(name, "random", 2, action_mode=mode, episode_length=30, **options):
        users, config = simulator.users, simulator.config
        delivered_bits += step.info["rate_bps"] * config.slots_per_step * config.slot_s
        held = users["written"] - users["sent"] + users["harq_bits"].sum(axis=2)
        assert users["offered_bits"] == pytest.approx(delivered_bits + users["dropped_bits"] + held)
        assert (held >= 0).all() and not held[users["is_active"] == 0].any()
        assert (users["packet_missing"] >= 0).all()
        in_ring = users["tail"] - users["head"]
        assert np.array_equal(users["n_packets"], users["n_done"] + users["n_lost"] + in_ring)
        blocks = simulator.cells["step_blocks"]
        assert np.array_equal(users["step_blocks"].sum(axis=1), blocks.sum(axis=1))
        assert (blocks <= 12 * config.slots_per_step).all()
        assert (simulator.cells["power"].sum(axis=2) <= 3 + 1e-9).all()
    assert delivered_bits.sum() > 0 and users["has_come"].all()


@pytest.mark.parametrize("load", [0.3, 0.7])
def test_a_lone_queue_of_files_is_m_d_1(load):
    service_s = 0.04
    options = {"file_bits": 40 * WIRE_BITS_PER_SLOT, "files_per_s": load / service_s}
    options |= {**WIRE, **only("file"), "n_users": 1, "slots_per_step": 1000}
    simulator, step = ended("NRCell-v0", 0.0, 6, **options)
    users = simulator.users
    waited_s = 1e-3 * users["delay_sum"].sum() / users["n_done"].sum() - service_s
    assert waited_s == pytest.approx(load * service_s / (2 * (1 - load)), rel=0.07)
    assert step.info["resource_use"].mean() == pytest.approx(load, rel=0.03)


def test_sources_have_their_rates_and_on_a_wire_lose_nothing():
    options = {**WIRE, **only("voice", "gaming"), "n_users": 2, "episode_length": 600}
    simulator, step = ended("NRCell-v0", 0.0, 16, **options)
    voice, gaming = simulator.users.T
    assert voice["offered_bits"].mean() / 60 == pytest.approx((16_000 + 750) / 2, rel=0.06)
    assert gaming["offered_bits"] / 60 == pytest.approx(8e6, rel=0.01)
    assert not step.info["late_share"].any()
    assert step.info["mos_voice"] == pytest.approx(4.292, abs=1e-3)
    # A frame takes two slots, or now and then one.
    assert step.info["gaming_delay_s"] == pytest.approx(0.002, abs=1e-4)
    assert step.info["mos_gaming"] == pytest.approx(gaming_mos(8e6, 60.0, 0.032, 0.0), abs=2e-3)


def test_pages_are_log_normal_and_rated_by_their_wait():
    options = {**WIRE, **only("web"), "n_users": 1, "reading_s": 1e6, "episode_length": 10}
    simulator, step = ended("NRCell-v0", 0.0, 400, **options)
    bits = simulator.users["offered_bits"][:, 0]
    assert np.median(bits) == pytest.approx(8 * 2164e3, rel=0.15)
    assert np.log(bits).std() == pytest.approx(1.06, abs=0.1)
    assert (bits > 1000 * WIRE_BITS_PER_SLOT).any()  # These are unfinished, and rated all the same.
    expected = np.clip(4.6746 - 1.12 * np.log(bits / WIRE_BITS_PER_SLOT / 1000), 1, 5)
    assert step.info["mos"][:, 0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("client", ["bba", "bola", "rm"])
def test_a_viewer_on_a_wire_starts_once_and_climbs_to_the_top(client):
    options = {**WIRE, **only("video"), "n_users": 1, "episode_length": 600, "client": client}
    simulator, step = ended("NRCell-v0", 0.0, **options)
    viewer = simulator.users[0, 0]
    assert (viewer["n_stalls"], viewer["rung"]) == (1, 4)
    assert viewer["stalled_s"] == pytest.approx(np.ceil(300e3 / WIRE_BITS_PER_SLOT) / 1000)
    picture = 1 + (step.info["mos"].item() - 1) / np.exp(-1 / 9.35159)
    assert 4.482 - 4 * (4.482 - 1.339) / 60 < picture <= 4.482 - (4.482 - 1.339) / 60


def test_a_worked_video_session():
    """A start-up of 1 s, 10 s at 240p, a stall of 2 s, and 5 s of a 10 s chunk at 1080p."""
    constants = make_constants(NRConfig(segment_s=10))[0]
    viewer = np.zeros(1, USER)[0]
    viewer["service"], viewer["n_stalls"], viewer["end_slot"] = VIDEO, 1, 18_000
    for rung, slot in ((0, 1000), (4, 13_000)):
        viewer["rung"] = rung
        receive_chunk(constants, viewer, 1, 1, slot)
        viewer["n_done"] += 1
    play_until(constants, viewer, 18_000)
    weighted_s = np.dot([1, 2], 0.484129 + 0.515871 * 2 ** (-np.array([15, 5]) / 10))
    kept = np.exp(-2 / 9.35159 - weighted_s / (0.918908 * 15) - 10 / (11.05676 * 15))
    picture = (10 * 1.339 + 5 * 4.482) / 15
    assert session_mos(constants, viewer, 18_000) == pytest.approx(1 + (picture - 1) * kept)


def test_services_without_users_have_no_measures():
    info = ended("NRCell-v0", 0.0, episode_length=2, **only("web", "video"))[1].info
    assert {"mos_web", "video_delay_s", "stalled_share"} <= info.keys()
    assert not {"mos_voice", "gaming_delay_s", "late_share"} & info.keys()


@pytest.mark.parametrize("name", ["NRCell-v0", "NRNetwork-v0", "NRSlicing-v0"])
def test_rewards_add_up_to_the_lead_over_proportional_fair(name):
    fair = ended(name, "proportional-fair", 3, episode_length=30)[1].info["mos"]
    for policy in ("max-rate", "random"):
        played = [step for _, step in steps(name, policy, 3, episode_length=30, shaped_reward=True)]
        mos = played[-1].info["mos"]
        assert sum(step.score for step in played) == pytest.approx(mos.mean(axis=1))
        assert played[-1].info["mos_p5"] == pytest.approx(np.percentile(mos, 5, axis=1))
        for index, service in enumerate(SERVICES):
            expected = np.mean(mos, axis=1, where=played[-1].info["service"] == index)
            assert played[-1].info[f"mos_{service}"] == pytest.approx(expected)
        assert [step.terminated.any() for step in played] == [False] * 29 + [True]
        assert sum(step.info["user_reward"] for step in played) == pytest.approx(mos - fair)
        assert sum(step.reward for step in played) == pytest.approx((mos - fair).sum(axis=1))


def test_without_shaping_the_reward_is_the_score_of_the_same_episode():
    plain, shaped = (
        [step for _, step in steps("NRCell-v0", 0.3, 2, episode_length=30, shaped_reward=one)]
        for one in (False, True)
    )
    for step, other in zip(plain, shaped, strict=True):
        assert step.reward == pytest.approx(step.score)
        assert np.array_equal(step.score, other.score)


def test_the_shaping_options_move_rewards_in_time_and_change_no_observation():
    def play(policy, **options):
        episode = steps("NRCell-v0", policy, 2, episode_length=30, **options)
        rows = [(simulator.observe(), step.info["user_reward"]) for simulator, step in episode]
        return map(np.array, zip(*rows, strict=True))

    seen, usual = play(0.3)
    seen_too, wary = play(0.3, shaped_band_share=0.2, shaped_backlog_price=0.9)
    assert np.array_equal(seen, seen_too)
    assert np.abs(usual - wary).max() > 0.05
    assert wary.sum(axis=0) == pytest.approx(usual.sum(axis=0))

    seen_too, whole = play(0.3, shaped_yardstick=False)
    _, fair = play(0.0, shaped_yardstick=False)
    assert np.array_equal(seen, seen_too)
    assert np.abs(fair).max() > 0.05
    assert whole - fair == pytest.approx(usual)


def test_the_action_0_earns_nothing_even_in_a_fork():
    *_, (simulator, _) = islice(steps("NRNetwork-v0", 0.0, episode_length=30), 10)
    twin, zero = fork(simulator, 1), np.zeros((1, len(simulator.action_layout)))
    assert not any(twin.step(zero).reward.any() for _ in range(20))


def test_a_user_who_is_never_served_counts_as_1():
    options = {"action_mode": "direct", "episode_length": 30}
    info = ended("NRNetwork-v0", -1.0, 2, **options)[1].info  # no power
    assert (info["mos"] == 1).all() and not info["resource_use"].any()


def test_arrivals_handovers_and_open_loop_traffic_do_not_depend_on_actions():
    first, second = (ended("NRNetwork-v0", one, 3, episode_length=80)[0] for one in (0.0, "random"))
    for name in ("start_slot", "cell", "n_handovers", "snr"):
        assert np.array_equal(first.users[name], second.users[name])
    is_open = np.isin(first.users["service"], (FILE, VOICE, GAMING))
    is_video = first.users["service"] == VIDEO
    differs = first.users["offered_bits"] != second.users["offered_bits"]
    assert differs[is_video].any() and not differs[is_open].any()
    assert first.users["n_handovers"].any()
    snr = first.users["snr"][..., :3]
    serving = np.take_along_axis(snr, first.users["cell"][..., None], axis=2)[..., 0]
    assert (snr.max(axis=2) <= 10**0.3 * 1.001 * serving).all()
