"""The end of a step: sessions close, and the rewards and measures are written down."""

from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.nr.link import N_BLOCKS
from qoe_gym.nr.qoe import forecast, session_mos
from qoe_gym.nr.queues import drop_up_to
from qoe_gym.nr.state import GAMING, N_SERVICES, SERVICES, VIDEO, VOICE, Records
from qoe_gym.nr.video import play_until

# Each is a ratio of two sums over the episode so far.
MEASURES = (
    *(f"mos_{service}" for service in SERVICES),
    *("voice_delay_s", "gaming_delay_s", "late_share", "first_attempt_bler", "stalled_share"),
    *("resource_use", "throughput_bps", "handovers", "fairness"),
)
(_VOICE_DELAY, _GAMING_DELAY, _LATE, _BLER, _STALLED, _USE, _THROUGHPUT, _HANDOVERS, _FAIRNESS) = (
    range(N_SERVICES, len(MEASURES))
)


@kernel
def close_step(
    all_constants: Records,
    networks: Records,
    cells: Records,
    users: Records,
    rewards: Floats,
    scores: Floats,
    sums: Floats,
) -> None:
    """`rewards[row, user]` and `sums[above or below, measure, row]` come as zeros."""
    constants = all_constants[0]
    for row in range(len(networks)):
        network, above, below = networks[row], sums[0, :, row], sums[1, :, row]
        now, total = network.slot, 0.0
        for index in range(users.shape[1]):
            user = users[row, index]
            if user.is_active:
                if user.service == VIDEO:
                    play_until(constants, user, now)
                user.mos = outlook = session_mos(constants, user, now)
                if now < user.end_slot:
                    outlook = forecast(constants, user, now)
                else:
                    user.is_active = 0
                    drop_up_to(user, user.written)
                rewards[row, index], user.forecast = outlook - user.forecast, outlook
            total += user.mos
            above[user.service] += user.mos * user.has_come
            below[user.service] += user.has_come
            if user.service in (VOICE, GAMING):
                delay = _VOICE_DELAY if user.service == VOICE else _GAMING_DELAY
                above[delay] += user.delay_sum * constants.slot_s
                below[delay] += user.n_done
                above[_LATE] += user.n_lost
                below[_LATE] += user.n_lost + user.n_done
            above[_BLER] += user.n_first_failures
            below[_BLER] += user.n_first_attempts
            above[_STALLED] += user.stalled_s
            below[_STALLED] += user.stalled_s + user.played_s
            above[_THROUGHPUT] += user.delivered_bits
            above[_HANDOVERS] += user.n_handovers
            below[_FAIRNESS] += users.shape[1] * user.mos * user.mos
        for index in range(cells.shape[1]):
            cell = cells[row, index]
            cell.used_blocks += cell.step_blocks
            above[_USE] += cell.used_blocks
            below[_USE] += N_BLOCKS * now
        below[_THROUGHPUT], below[_HANDOVERS] = now * constants.slot_s, 1.0
        above[_FAIRNESS] = total * total
        scores[row], network.score = total / users.shape[1] - network.score, total / users.shape[1]
        network.is_over = now >= constants.episode_length * constants.slots_per_step
