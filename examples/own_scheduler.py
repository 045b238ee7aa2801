"""Compare a scheduler of your own with the baselines. It sees the problem, not a vector."""

import numpy as np

from qoe_gym import baselines
from qoe_gym.ofdm import OFDMAllocation, OFDMProblem


def neediest_first(problem: OFDMProblem) -> OFDMAllocation:
    """At even power, the user with the lowest MOS takes its best free subchannel."""
    n_users, n_subchannels = problem.snr_per_watt.shape
    power_w = np.full(n_subchannels, problem.power_w / n_subchannels)
    offered_bps = problem.subchannel_hz * np.log2(1 + problem.snr_per_watt * power_w)
    owner, rate_bps = np.full(n_subchannels, -1), np.zeros(n_users)
    for _ in range(n_subchannels):
        user = np.argmin(problem.mos(rate_bps))
        subchannel = np.argmax(np.where(owner < 0, offered_bps[user], -1.0))
        owner[subchannel] = user
        rate_bps[user] += offered_bps[user, subchannel]
    return OFDMAllocation(owner=owner, power_w=power_w)


def main(episodes=20):
    policies = {
        "mine": baselines.from_solver(neediest_first),
        "paper": "max-min-mos",
        "random": "random",
    }
    return baselines.compare(
        "qoe_gym/OFDM-v1", policies, episodes, reference="mine", n_users=4, n_subchannels=32
    )


if __name__ == "__main__":
    print(main())
