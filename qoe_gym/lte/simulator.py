"""A batch of multi-service LTE sectors."""

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.threads import for_cells
from qoe_gym.lte import actions_v1
from qoe_gym.lte.actions import FREE, decode_compact, decode_direct, deliver
from qoe_gym.lte.blocks import missing_users, scaled_quota, slot_reward
from qoe_gym.lte.codec import LTECodec
from qoe_gym.lte.codec_v1 import LTECodecV1
from qoe_gym.lte.config import LTEConfig
from qoe_gym.lte.link import Rates, adapt_rates, sector_site
from qoe_gym.lte.problem import LTEAllocation, LTEProblem
from qoe_gym.mos.browsing import browsing_mos
from qoe_gym.radio.channel import Channel
from qoe_gym.radio.link_adaptation import SUBCARRIER_HZ, SUBCARRIERS_PER_BLOCK
from qoe_gym.simulation.simulator import Info
from qoe_gym.simulation.slots import SlotSimulator
from qoe_gym.simulation.yardstick import Yardstick

_compiled_browsing_mos = kernel(browsing_mos)


class LTESimulator(SlotSimulator):
    """The reward is the rate over the max-rate total, or in outage minus the share missing.

    For the slot ahead, `rate_bps[cell, user, block]` follows from the reported CQIs,
    `quota[cell, plan]` from the active users, and `need_bps[cell, user]` is the rate that would
    bring a user's average to `required_bps[user]`. The yardstick ranks the users by mean SNR.
    """

    config_class = LTEConfig
    codec_class, codec_v1_class = LTECodec, LTECodecV1
    config: LTEConfig

    def __init__(self, config: LTEConfig, n_cells: int) -> None:
        super().__init__(config, n_cells)
        block_hz = SUBCARRIERS_PER_BLOCK * SUBCARRIER_HZ
        self.channel = Channel(config, self.streams, sector_site(config), config.n_blocks, block_hz)
        self.plan, self.required_bps = config.plans(), config.required_bps()
        self._full_plans = np.array([config.quota, config.plan_users])
        self.quota = np.tile(config.quotas(self.plan), (n_cells, 1))
        self.need_bps = np.tile(self.required_bps, (n_cells, 1))
        self.rate_bps = np.zeros((n_cells, config.n_users, config.n_blocks), np.int32)
        self._decoder = "ranks" if self._compact_v1 else config.action_mode
        self._can_fail = config.report_delay_s > 0
        self._has_headroom = config.has_headroom
        # A slot's score hangs on that slot's total rate, so little of a lead lasts.
        self._yardstick = Yardstick(n_cells, config.n_users, persistence=0.0)
        self._mos_model = config.mos_function()
        # The last step, by block.
        self._owner = np.full((n_cells, config.n_blocks), FREE)
        self.sent_bps = np.zeros((n_cells, config.n_blocks))
        self.failed = np.zeros((n_cells, config.n_blocks), np.bool_)

    def problem(self, cell: int) -> LTEProblem:
        active = self.population.active[cell]
        return self.config.problem(self.rate_bps[cell, active], self.plan[active])

    def allocation(self, cell: int) -> LTEAllocation:
        return LTEAllocation(self._owner[cell].copy())

    def _begin_slot(self, cells: Ints) -> None:
        channel, population = self.channel, self.population
        for_cells(
            adapt_rates, cells, self._entries, channel.mean.snr, channel.backoff,
            channel.reported_fading, population.active, self.rate_bps,
        )  # fmt: skip
        if self._has_memory:
            _update_demands(
                cells, population.active, population.average_bps, population.weight,
                self.required_bps, self.plan, self._full_plans, self.quota, self.need_bps,
            )  # fmt: skip

    def _transmit(self, actions: Floats) -> Floats:
        arrived_bps = np.zeros(self.need_bps.shape)
        for_cells(
            self._send, self.all_cells, self._entries, self._decoder, actions, self.need_bps,
            self._owner, self.sent_bps, self.failed, arrived_bps,
        )  # fmt: skip
        return arrived_bps

    def _send(
        self,
        cells: Ints,
        decoder: str,
        actions: Floats,
        need_bps: Floats,
        owner: Ints,
        sent_bps: Floats,
        failed: Bools,
        arrived_bps: Floats,
    ) -> None:
        """Fill the last four arrays' rows for `cells`."""
        active, rate_bps, snr = self.population.active, self.rate_bps, self.channel.mean.snr
        if decoder == "direct":
            decode_direct(cells, actions, active, owner)
        elif decoder == "ranks":
            actions_v1.decode(
                cells, actions, active, rate_bps, snr, need_bps, self.required_bps, self.plan,
                self.quota, owner,
            )  # fmt: skip
        else:
            decode_compact(
                cells, actions, active, rate_bps, snr, need_bps, self.required_bps,
                self._has_headroom, owner,
            )  # fmt: skip
        deliver(
            cells, owner, rate_bps, self._can_fail, snr, self.channel.fading, sent_bps, failed,
            arrived_bps,
        )  # fmt: skip

    def _lead(self, score: Floats, average_bps: Floats) -> Floats:
        weight, by_block = self.population.weight, self._owner.shape
        n_entries = weight.shape[1] + len(actions_v1.SHARED_ENTRIES) * self._has_headroom
        ranks, need_bps = np.zeros((self.n_cells, n_entries)), np.empty(weight.shape)
        _rank_by_snr(
            self.channel.mean.snr, self._yardstick.average_bps, weight, self.required_bps, ranks,
            need_bps,
        )  # fmt: skip
        owner, failed = np.empty(by_block, np.int64), np.empty(by_block, np.bool_)
        sent_bps, arrived_bps = np.empty(by_block), np.zeros(weight.shape)
        for_cells(
            self._send, self.all_cells, self._entries, "ranks", ranks, need_bps, owner, sent_bps,
            failed, arrived_bps,
        )  # fmt: skip
        ranked_bps = self._yardstick.record(arrived_bps, weight)
        return score - self._measures(sent_bps, failed, ranked_bps)[4]

    def _measures(self, sent_bps: Floats, failed: Bools, average_bps: Floats) -> Floats:
        measures = np.empty((5, self.n_cells))
        _measure(
            self.rate_bps, sent_bps, failed, self.population.active, average_bps,
            self.required_bps, self.plan, self.quota, measures,
        )  # fmt: skip
        return measures

    def _score(self, average_bps: Floats) -> tuple[Floats, Info]:
        model = _compiled_browsing_mos if self._mos_model is browsing_mos else self._mos_model
        mos, _, mean_mos, _ = self._rate_mos(model(average_bps))
        measures = self._measures(self.sent_bps, self.failed, average_bps)
        return measures[4], {
            "mos": mos,
            "mean_mos": mean_mos,
            "outage": measures[0],
            "total_rate_bps": measures[1],
            "satisfied_users": measures[2],
            "failed_share": measures[3],
        }


@kernel
def _rank_by_snr(
    mean_snr: Floats,
    average_bps: Floats,
    weight: Floats,
    required_bps: Floats,
    ranks: Floats,
    need_bps: Floats,
) -> None:
    """Fill the yardstick's action, and the rates that its own averages need."""
    for cell in range(len(weight)):
        for user in range(weight.shape[1]):
            ranks[cell, user] = mean_snr[cell, user] / (1.0 + mean_snr[cell, user])
            carried_bps = (1.0 - weight[cell, user]) * average_bps[cell, user]
            need_bps[cell, user] = (required_bps[user] - carried_bps) / weight[cell, user]


@kernel
def _update_demands(
    cells: Ints,
    active: Bools,
    average_bps: Floats,
    weight: Floats,
    required_bps: Floats,
    plan: Ints,
    full_plans: Ints,
    quota: Ints,
    need_bps: Floats,
) -> None:
    """`full_plans` has two rows: the configured quotas, and the users that they apply to."""
    for cell in cells:
        for user in range(len(plan)):
            average = average_bps[cell, user]
            need_bps[cell, user] = average + (required_bps[user] - average) / weight[cell, user]
        for s in range(quota.shape[1]):
            present = 0
            for user in range(len(plan)):
                present += active[cell, user] & (plan[user] == s)
            quota[cell, s] = scaled_quota(full_plans[0, s], full_plans[1, s], present)


@kernel
def _measure(
    rate_bps: Rates,
    sent_bps: Floats,
    failed: Bools,
    active: Bools,
    average_bps: Floats,
    required_bps: Floats,
    plan: Ints,
    quota: Ints,
    measures: Floats,
) -> None:
    """Fill `measures`: outage, total rate, users satisfied, share failed and reward."""
    n_cells, n_users, n_blocks = rate_bps.shape
    best_bps, satisfied = np.empty(n_blocks, np.int32), np.empty(n_users, np.bool_)
    for cell in range(n_cells):
        n_satisfied = n_failed = quota_sum = 0
        for user in range(n_users):
            satisfied[user] = active[cell, user] and average_bps[cell, user] >= required_bps[user]
            n_satisfied += satisfied[user]
            rates = rate_bps[cell, user]
            for block in range(n_blocks):
                best_bps[block] = max(best_bps[block], rates[block]) if user else rates[block]
        total_bps = max_total_bps = 0.0
        for block in range(n_blocks):
            n_failed += failed[cell, block]
            total_bps += 0.0 if failed[cell, block] else sent_bps[cell, block]
            max_total_bps += best_bps[block]
        for places in quota[cell]:
            quota_sum += places
        missing = missing_users(satisfied, plan, quota[cell])
        measures[4, cell] = slot_reward(total_bps, max_total_bps, missing, quota_sum)
        measures[0, cell], measures[1, cell] = min(missing, 1), total_bps
        measures[2, cell], measures[3, cell] = n_satisfied, n_failed / n_blocks
