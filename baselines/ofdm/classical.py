"""Round robin and proportional fairness, with the same power on every subchannel."""

import numpy as np

from qoe_gym.baselines.solvers.classical import (
    no_history,
    proportional_fair_owners,
    round_robin_owners,
)
from qoe_gym.ofdm.problem import OFDMAllocation, OFDMProblem
from qoe_gym.simulation.codec import History


def round_robin(problem: OFDMProblem, history: History | None = None) -> OFDMAllocation:
    n_users, n_subchannels = problem.snr_per_watt.shape
    owner = round_robin_owners(n_users, n_subchannels, history.turn if history else 0)
    return OFDMAllocation(owner, np.full(n_subchannels, problem.power_w / n_subchannels))


def proportional_fair(problem: OFDMProblem, history: History | None = None) -> OFDMAllocation:
    n_users, n_subchannels = problem.snr_per_watt.shape
    power_w = np.full(n_subchannels, problem.power_w / n_subchannels)
    snr = problem.snr_per_watt * power_w
    owner = proportional_fair_owners(snr, problem.subchannel_hz, history or no_history(n_users))
    return OFDMAllocation(owner, power_w)
