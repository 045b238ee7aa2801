"""The work in Sionna SYS that is nearest to a slot of ours, for benchmarks/nr.py.

It schedules full buffers by proportional fairness, picks the MCS with the outer loop, and decodes
from the effective SINR. It is spared the channel and interference, as its SINRs are drawn
beforehand, and it has no traffic, queues, retransmissions or MOS. Its grid is as coarse as ours.
"""

from collections.abc import Callable
from itertools import cycle

import torch
from sionna.sys import EESM, OuterLoopLinkAdaptation, PFSchedulerSUMIMO, PHYAbstraction
from torch import Tensor

TABLE = {"mcs_table_index": 2, "mcs_category": 1}  # table 2 of the downlink
N_CHANNELS = 8


class Slots:
    def __init__(self, n_users: int, n_blocks: int, symbols_per_block: int) -> None:
        torch.set_num_threads(1)
        torch.manual_seed(0)
        self.n_users, self.n_blocks, self.symbols_per_block = n_users, n_blocks, symbols_per_block
        self.phy, self.eesm = PHYAbstraction(), EESM()

    def player(self, n_cells: int, is_compiled: bool) -> Callable[[], None]:
        """A function that plays the next slot of a batch of cells. Its first calls compile."""
        shape = (n_cells, self.n_users)
        mean_sinr = 10.0 ** (2.0 * torch.rand(n_cells, 1, 1, self.n_users))
        fading = torch.empty(N_CHANNELS, n_cells, 1, self.n_blocks, self.n_users).exponential_()
        scheduler = PFSchedulerSUMIMO(self.n_users, self.n_blocks, 1, batch_size=n_cells)
        outer_loop = OuterLoopLinkAdaptation(self.phy, self.n_users, batch_size=n_cells)
        state = torch.zeros(shape), torch.ones(shape), torch.full(shape, -1, dtype=torch.int32)
        channels = cycle([(sinr.clone(), torch.log2(1.0 + sinr)) for sinr in mean_sinr * fading])

        def slot(sinr: Tensor, rate: Tensor, *last: Tensor) -> tuple[Tensor, Tensor, Tensor]:
            bits, effective, feedback = last
            scheduled = scheduler(bits, rate)
            symbols = (self.symbols_per_block * scheduled.sum(dim=(1, 2, 4))).int()
            mcs = outer_loop(symbols, feedback, effective, **TABLE)
            effective = self.eesm(sinr[..., None] * scheduled, mcs, **TABLE)
            bits, feedback, *_ = self.phy(
                mcs, sinr_eff=effective, num_allocated_re=symbols, **TABLE
            )
            return bits.float(), effective, feedback

        run = torch.compile(slot, dynamic=False) if is_compiled else slot

        @torch.no_grad()
        def play() -> None:
            nonlocal state
            state = run(*next(channels), *state)

        with torch.no_grad():  # The blocks build themselves in their first call.
            state = slot(*next(channels), *state)
        return play
