"""Swap in a MOS model and a reward of your own, with no subclass."""

import numpy as np

from qoe_gym import baselines


def impatient_mos(rate_bps, page_bits):
    """MOS falls from 5 to 1 as a page takes longer to load. It must rise with the rate."""
    load_s = page_bits / np.maximum(rate_bps, 1e-9)
    return 1 + 4 * np.exp(-load_s / 2)


def mean_less_spread(outcome):
    """`outcome` holds the step's `info` and the usual `reward`."""
    return outcome.mos.mean() - outcome.mos.std()


# gymnasium.make takes the same options.
OPTIONS = {"n_users": 4, "mos_model": impatient_mos, "reward": mean_less_spread}


def main(episodes=20):
    names = ["max-min-mos", "equal-power", "constant", "random"]
    return baselines.compare("qoe_gym/OFDM-v1", names, episodes, **OPTIONS)


if __name__ == "__main__":
    print(main())
