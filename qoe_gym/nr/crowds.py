"""Who the users are, and when they come.

An episode has three crowds, each with its own size, mix of services, hot spot and time of arrival.
Every user has one session, and all sessions of an episode are equally long.
"""

import cmath
import math

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import Streams, purpose, subkey, uniform_at
from qoe_gym.nr.air import read_report
from qoe_gym.nr.config import NRConfig
from qoe_gym.nr.coupling import INDOORS, Terrain, begin_user, coupling_loss_db, place_in_cell
from qoe_gym.nr.engine import TRAFFIC
from qoe_gym.nr.fading import N_ROWS
from qoe_gym.nr.link import N_BLOCKS, level_of
from qoe_gym.nr.mobility import strongest, survey, walk
from qoe_gym.nr.qoe import renew_forecasts
from qoe_gym.nr.state import N_CROWDS, N_SERVICES, NEVER, Record, Records
from qoe_gym.nr.traffic import open_session

_EPISODE, _MIXES, _MEMBERS, _SPOTS, _PLACES, _WALKS, _ARRIVALS = (
    purpose(f"nr {name}")
    for name in ("episode", "mixes", "members", "spots", "places", "walks", "arrivals")
)
_HOT_SPOT_M, _HOT_SPOT_TRIES = 40.0, 8
_CROWD_SPREAD = 0.5  # of ln size
_REPORT_WEIGHT = 0.3  # of a step in `reported_bps`


def draw_crowds(
    config: NRConfig, streams: Streams, rows: Ints, networks: Records, users: Records
) -> None:
    """Each network's load and times, and each user's crowd and service. Users sort by service."""
    load, length, middle = streams.uniform(rows, _EPISODE, 3).T
    networks["neighbour_load"][rows] = np.interp(load, (0, 1), config.neighbour_load)
    share = np.interp(length, (0, 1), config.session_share)
    session = np.maximum(np.rint(share * config.episode_length), 1)
    slack = config.episode_length - session
    window = slack // 2
    networks["session_steps"][rows], networks["window_steps"][rows] = session, window
    networks["first_step"][rows] = np.outer(slack - window, (0, 0, 1))
    networks["first_step"][rows, 1] = np.rint(middle * (slack - window))

    normal = streams.normal(rows, _MIXES, N_CROWDS * (N_SERVICES + 1))
    normal = normal.reshape(len(rows), N_CROWDS, -1)
    mixes = np.multiply(config.service_shares, np.exp(config.mix_spread * normal[..., 1:]))
    uniform = streams.uniform(rows, _MEMBERS, 2 * config.n_users).reshape(len(rows), -1, 2)
    crowd = _choice(np.exp(_CROWD_SPREAD * normal[:, None, :, 0]), uniform[..., 0])
    crowd[:, -1] = 0  # It opens the episode.
    service = _choice(np.take_along_axis(mixes, crowd[..., None], axis=1), uniform[..., 1])
    service[:, : len(config.services)] = config.services
    order = np.argsort(service, axis=1, kind="stable")
    users["crowd"][rows] = np.take_along_axis(crowd, order, axis=1)
    users["service"][rows] = np.take_along_axis(service, order, axis=1)
    users["is_first"][rows] = order == config.n_users - 1


def _choice(weights: Floats, uniform: Floats) -> Ints:
    ends = weights.cumsum(axis=-1)
    return (uniform[..., None] * ends[..., -1:] > ends).sum(axis=-1)


@kernel
def place_users(
    rows: Ints,
    keys: Ints,
    all_constants: Records,
    terrain: Terrain,
    networks: Records,
    users: Records,
    grounds: Floats,
) -> None:
    """A user is drawn again until the strongest cell is one of those with users."""
    constants = all_constants[0]
    n_simulated, loss_db = constants.n_simulated, np.empty(constants.n_all_cells)
    for row in rows:
        for index in range(users.shape[1]):
            user, ground = users[row, index], grounds[row, index]
            own = subkey(subkey(keys[row], _PLACES), index)
            crowds = subkey(subkey(keys[row], _SPOTS), user.crowd)
            gathers, tries = uniform_at(own, 0) < constants.hot_spot_share, 0
            while tries == 0 or user.cell >= n_simulated:
                key, at_spot = subkey(own, 3 + tries), gathers and tries < _HOT_SPOT_TRIES
                source = crowds if at_spot else key
                cell = int(n_simulated * uniform_at(source, 0))
                place = place_in_cell(terrain, cell, subkey(source, 1))
                if at_spot:
                    radius_m = _HOT_SPOT_M * math.sqrt(uniform_at(key, 2))
                    place += cmath.rect(radius_m, 2.0 * math.pi * uniform_at(key, 3))
                begin_user(terrain, subkey(key, 4), place, ground)
                coupling_loss_db(terrain, ground, loss_db)
                user.cell, tries = strongest(loss_db, constants.n_all_cells), tries + 1
            survey(constants, networks[row], user, loss_db)
            user.heading = 2.0 * math.pi * uniform_at(own, 1)
            indoors = ground[INDOORS] > 0
            user.speed_mps = constants.indoor_speed_mps if indoors else constants.outdoor_speed_mps
            user.rows_per_slot = user.speed_mps * constants.rows_per_slot_and_mps
            for cell in range(constants.n_all_cells):
                user.fading_row[cell] = subkey(subkey(own, 2), cell) & (N_ROWS - 1)
            user.backoff, user.mos, user.report, user.last_served = 1.0, 1.0, -NEVER, -1


@kernel
def _reported_bps(constants: Record, network: Record, user: Record) -> float:
    read_report(constants, network, user)
    bits = 0
    for block in range(N_BLOCKS):
        sinr = constants.cqi_sinr[level_of(float(user.unit_sinr[block]))]
        bits += constants.block_bits[constants.mcs[level_of(sinr * user.backoff)]] * (sinr > 0)
    return bits / constants.slot_s


@kernel
def move_and_admit(
    rows: Ints,
    keys: Ints,
    all_constants: Records,
    terrain: Terrain,
    networks: Records,
    users: Records,
    grounds: Floats,
) -> None:
    """Between steps. Arrivals are uniform over the crowd's window, and drawn step by step."""
    constants = all_constants[0]
    for row in rows:
        network = networks[row]
        now, step = network.slot, network.slot // constants.slots_per_step
        network.report = (now - constants.report_delay) // constants.report_period
        walks = subkey(subkey(keys[row], _WALKS), step)
        arrivals = subkey(subkey(keys[row], _ARRIVALS), step)
        for index in range(users.shape[1]):
            user = users[row, index]
            waited, weight = step - network.first_step[user.crowd], _REPORT_WEIGHT
            if user.is_active:
                walk(constants, terrain, network, user, grounds[row, index], subkey(walks, index))
            elif not user.has_come and waited >= 0:
                chance = 1.0 if user.is_first else 1.0 / (network.window_steps - waited + 1)
                if uniform_at(arrivals, index) < chance:
                    user.key = subkey(subkey(keys[row], TRAFFIC), index)
                    n_slots = network.session_steps * constants.slots_per_step
                    open_session(constants, user, now, n_slots)
                    renew_forecasts(constants, user, now)
                    weight = 1.0
            if user.is_active:
                reported_bps = _reported_bps(constants, network, user)
                user.reported_bps += weight * (reported_bps - user.reported_bps)
