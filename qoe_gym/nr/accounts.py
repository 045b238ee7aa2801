"""The end of a step: sessions close, and the rewards and measures are written down."""

from collections.abc import Sequence

from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.nr.link import N_BLOCKS
from qoe_gym.nr.qoe import renew_forecasts, session_mos
from qoe_gym.nr.queues import drop_up_to
from qoe_gym.nr.state import GAMING, N_SERVICES, SERVICES, VIDEO, VOICE, Records
from qoe_gym.nr.video import play_until

# Each is a ratio of two sums over the episode so far. Delays are of the packets that arrived.
MEASURES = (
    *(f"mos_{service}" for service in SERVICES),
    *(f"{service}_delay_s" for service in SERVICES),
    *("late_share", "stalled_share", "first_attempt_bler"),
    *("resource_use", "throughput_bps", "handovers", "fairness"),
)
_FIRST_DELAY = N_SERVICES
_LATE, _STALLED, _BLER, _USE, _THROUGHPUT, _HANDOVERS, _FAIRNESS = range(
    2 * N_SERVICES, len(MEASURES)
)


def measures_of(services: Sequence[int]) -> dict[str, int]:
    """The names and places of the measures that mean something with users of these services."""
    needs = {_LATE: {VOICE, GAMING}, _STALLED: {VIDEO}}
    needs |= {at: {at % N_SERVICES} for at in range(2 * N_SERVICES)}
    present = set(services)
    return {name: at for at, name in enumerate(MEASURES) if needs.get(at, present) & present}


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
                user.mos, former = session_mos(constants, user, now), user.forecast
                if now < user.end_slot:
                    renew_forecasts(constants, user, now)
                else:
                    user.is_active, user.forecast = 0, user.mos
                    drop_up_to(user, user.written)
                rewards[row, index] = user.forecast - former
            total += user.mos
            above[user.service] += user.mos * user.has_come
            below[user.service] += user.has_come
            above[_FIRST_DELAY + user.service] += user.delay_sum * constants.slot_s
            below[_FIRST_DELAY + user.service] += user.n_done
            if user.service in (VOICE, GAMING):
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
