"""An upper bound on an episode with averages or late reports."""

import numpy as np

from qoe_gym.baselines.bounds.demand import LowestMos
from qoe_gym.baselines.bounds.future import read_future
from qoe_gym.baselines.bounds.relaxation import Relaxation
from qoe_gym.baselines.bounds.subchannels import arrives, relax_subchannels
from qoe_gym.kernels.arrays import Floats
from qoe_gym.ofdm.simulator import OFDMSimulator


def episode_bound(simulator: OFDMSimulator, seed: int) -> float:
    return relax(simulator, seed).bound()


def relax(simulator: OFDMSimulator, seed: int) -> Relaxation:
    config = simulator.config
    model, page_bits = config.mos_function(), config.pages()
    future = read_future(simulator, seed, _links)
    return relax_subchannels(future, config, LowestMos, lambda rate: model(rate, page_bits))


def _links(simulator: OFDMSimulator) -> tuple[Floats, Floats]:
    n_subchannels = simulator.config.n_subchannels
    snr = simulator.channel.reported_snr(0) * n_subchannels
    return snr * arrives(simulator), np.ones((1, n_subchannels))
