"""The network as its schedulers see it between two steps."""

from dataclasses import dataclass

from qoe_gym.kernels.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class NRProblem:
    """A row for each user in a session. No single slot has an objective: MOS rates sessions."""

    user: Ints  # its place in the list
    service: Ints  # into `SERVICES`
    cell: Ints
    snr: Floats  # [user, cell of the layout], without fading
    reported_sinr: Floats  # [user, block], late and at even power, before CQI rounds it
    queued_bits: Ints
    wait_s: Floats  # of the oldest packet
    average_rate_bps: Floats
