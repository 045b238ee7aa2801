"""A cognitive-radio problem in the shared solvers' terms."""

import math

import numpy as np

from qoe_gym.baselines.solvers.dual import Utility
from qoe_gym.baselines.solvers.slot import Slot, make_slot
from qoe_gym.cognitive.problem import CognitiveProblem
from qoe_gym.kernels.arrays import Floats
from qoe_gym.mos.logarithmic import MOS_PER_DECADE, SCALE_PER_KBPS, log_rate_mos

MOS_PER_LOG_RATE = MOS_PER_DECADE / math.log(10)


def slot_of(problem: CognitiveProblem) -> Slot:
    load_per_watt = problem.leakage / problem.interference_limit_w[:, None]
    return make_slot(problem.snr_per_watt, problem.power_w, problem.subchannel_hz, load_per_watt)


def mos_at_one_nat(slot: Slot) -> Floats:
    """Dai and Wang's eq. 1 at a rate of one nat per symbol, for each user."""
    mos = MOS_PER_LOG_RATE * math.log(SCALE_PER_KBPS / 1e3 * slot.bps_per_nat)
    return np.full(len(slot.gain), mos)


def mean_mos_utility(problem: CognitiveProblem, slot: Slot, near_bps: Floats) -> Utility:
    """The score as a sum of utilities: exact for eq. 1, and for another MOS model the logarithm
    that matches it around the rates `near_bps`.
    """
    n_users = len(slot.gain)
    if problem.mos_model is log_rate_mos:
        slope, intercept = np.full(n_users, MOS_PER_LOG_RATE), mos_at_one_nat(slot)
    else:
        near_bps = np.maximum(near_bps, 1e-3 * slot.bps_per_nat)
        low, high = problem.mos_model(near_bps / 1.5), problem.mos_model(near_bps * 1.5)
        slope = np.maximum((high - low) / (2 * math.log(1.5)), 0.05)
        intercept = (low + high) / 2 - slope * np.log(near_bps / slot.bps_per_nat)
    best_mos = 5.0 if problem.clip_mos else math.inf
    cap = np.exp(np.clip((best_mos - intercept) / slope, -30.0, 30.0))
    floor = np.maximum(problem.mos(np.zeros(n_users)), -1e3)
    return Utility(slope / n_users, np.zeros(n_users), cap, intercept / n_users, floor / n_users)
