"""The fast barrier method (Lin and Wang, Table I; Dai and Wang, Table II) for given owners."""

import math

import numpy as np

from qoe_gym.baselines.solvers.newton import PowerProblem, barrier_value, newton_step
from qoe_gym.baselines.solvers.slot import Slot
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.simulation.subchannels import SubchannelAllocation, owned_gains

# Neither paper prints its constants. These are ε, ε_n, μ, α and β of their tables.
GAP_TOLERANCE = 1e-6
NEWTON_TOLERANCE = 1e-2
T_GROWTH = 10.0
SUFFICIENT_DECREASE = 0.1
BACKTRACK = 0.5
MAX_NEWTON_STEPS = 5000


def maximise_lowest(
    slot: Slot, owner: Ints, slope: float, intercept: Floats, printed_barrier: bool = False
) -> SubchannelAllocation:
    """Maximise the lowest `slope * ln(nats_k) + intercept_k` (Lin and Wang, eq. 15).

    It is an outage if that cannot be positive. The users that can be served at all then still get
    the powers that are best for the lowest of them. `printed_barrier` sets w = 1 (see `newton`),
    whose step count grows with the subchannels.
    """
    return _solve(slot, owner, owner, slope, intercept, max_min=True, printed=printed_barrier)


def maximise_mean(slot: Slot, owner: Ints, slope: float, intercept: Floats) -> SubchannelAllocation:
    """Maximise the mean of `slope * ln(nats_k) + intercept_k` (Dai and Wang, eq. 11)."""
    return _solve(slot, owner, owner, slope, intercept, max_min=False)


def maximise_total_rate(slot: Slot, owner: Ints) -> SubchannelAllocation:
    """Maximise the total rate, as the rate of one user who holds every subchannel."""
    return _solve(slot, owner, np.zeros_like(owner), 1.0, np.zeros(1), max_min=False)


def _solve(
    slot: Slot,
    owner: Ints,
    group: Ints,
    slope: float,
    intercept: Floats,
    max_min: bool,
    printed: bool = False,
) -> SubchannelAllocation:
    gain = owned_gains(slot.gain, owner)
    usable = np.flatnonzero(gain)
    power_w = np.zeros(len(owner))
    if len(usable) == 0:
        return SubchannelAllocation(owner, power_w, outage=True)
    order = usable[np.argsort(group[usable], kind="stable")]
    counts = np.bincount(group[usable], minlength=len(intercept))
    served = counts > 0
    first = np.concatenate(([0], np.cumsum(counts[served])))
    n_served = len(first) - 1
    weight = 1.0 if max_min else 1.0 / n_served
    margin_weight = 1.0 if printed else len(order) / n_served
    load = np.ascontiguousarray(slot.load[:, order])
    problem = PowerProblem(
        gain[order],
        first,
        load,
        weight * slope,
        weight * intercept[served],
        max_min,
        margin_weight,
    )
    # Dai and Wang's eq. 15 ignores that interference adds up, so it is divided among subchannels.
    point = np.append(1.0 / ((len(order) + 1) * load.max(axis=0)), 1.0)

    def lowest_utility() -> float:
        nats = np.add.reduceat(np.log1p(problem.gain * point[:-1]), first[:-1])
        return float((slope * np.log(nats) + intercept[served]).min())

    iterations = 0
    if max_min and (lowest := lowest_utility()) <= 1e-3:
        # The warm start: the same problem with utilities raised until the point is feasible.
        lift = 2.0 - lowest
        lifted = problem._replace(intercept=problem.intercept + lift)
        iterations += _follow_central_path(lifted, point, lift + 1e-3)
    if not max_min:
        iterations += _follow_central_path(problem, point, math.inf)
    elif (lowest := lowest_utility()) > 1e-3:
        point[-1] = lowest / 2
        iterations += _follow_central_path(problem, point, math.inf)
    power_w[order] = point[:-1] * slot.power_w
    outage = not served.all() or (max_min and lowest <= 0)
    return SubchannelAllocation(owner, power_w, iterations, outage)


@kernel
def _follow_central_path(problem: PowerProblem, point: Floats, enough_level: float) -> int:
    """Move `point` to the optimum, or until its level is enough. Returns the Newton steps taken."""
    nats, slack = np.empty(len(problem.intercept)), np.empty(len(problem.load))
    gradient, step, trial = np.empty(len(point)), np.empty(len(point)), np.empty(len(point))
    n_inequalities = len(problem.gain) + len(slack) + 0.0
    if problem.max_min:
        n_inequalities += problem.margin_weight * len(nats) + 1
    t = n_inequalities
    iterations = 0
    while True:
        value = barrier_value(problem, point, t, nats, slack)
        while iterations < MAX_NEWTON_STEPS:
            decrement = newton_step(problem, point, t, nats, slack, gradient, step)
            if not decrement / 2 > NEWTON_TOLERANCE:
                break
            iterations += 1
            length = 1.0
            for n in range(len(point)):
                while point[n] + length * step[n] <= 0.0:
                    length *= BACKTRACK
            while length > 1e-12:
                for n in range(len(point)):
                    trial[n] = point[n] + length * step[n]
                trial_value = barrier_value(problem, trial, t, nats, slack)
                if trial_value <= value - SUFFICIENT_DECREASE * length * decrement:
                    break
                length *= BACKTRACK
            else:  # Rounding hides any further progress at this t.
                break
            value = trial_value
            for n in range(len(point)):
                point[n] = trial[n]
        if n_inequalities / t < 1.01 * GAP_TOLERANCE or point[-1] > enough_level:
            return iterations
        t *= T_GROWTH
