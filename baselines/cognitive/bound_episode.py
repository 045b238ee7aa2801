"""An upper bound on an episode with averages or late reports."""

from qoe_gym.baselines.bounds.demand import MeanMos
from qoe_gym.baselines.bounds.future import read_future
from qoe_gym.baselines.bounds.relaxation import Relaxation
from qoe_gym.baselines.bounds.subchannels import arrives, relax_subchannels
from qoe_gym.cognitive.simulator import CognitiveSimulator
from qoe_gym.kernels.arrays import Floats


def episode_bound(simulator: CognitiveSimulator, seed: int) -> float:
    return relax(simulator, seed).bound()


def relax(simulator: CognitiveSimulator, seed: int) -> Relaxation:
    future, config = read_future(simulator, seed, _links), simulator.config
    return relax_subchannels(future, config, MeanMos, config.mos_function())


def _links(simulator: CognitiveSimulator) -> tuple[Floats, Floats]:
    snr = simulator.mean_snr[0, :, None] * simulator.primary.clarity[0]
    return snr * arrives(simulator), simulator.primary.load[0]
