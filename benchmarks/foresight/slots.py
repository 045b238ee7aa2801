"""Planners for the slot systems. Each knows the whole episode, and is scored by the simulator."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from qoe_gym import baselines
from qoe_gym.bandwidth.actions import encode_direct
from qoe_gym.baselines.bandwidth import bound_episode as bandwidth
from qoe_gym.baselines.bounds.descent import settle_prices
from qoe_gym.baselines.cognitive import bound_episode as cognitive
from qoe_gym.baselines.lte.bound_episode import Market
from qoe_gym.baselines.ofdm import bound_episode as ofdm
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.radio.qam import packet_error_rate
from qoe_gym.simulation.direct import encode_owners, encode_powers


def _play(simulator: Any, seed: int, act: Callable[[int, Floats], Floats]) -> float:
    """`act(step, carried_bps)` gives the direct action."""
    simulator.reset(seeds=[seed])
    population, scores = simulator.population, []
    for step in range(simulator.config.episode_length):
        action = act(step, (1 - population.weight[0]) * population.average_bps[0])
        scores.append(simulator.step(action[None]).score[0])
    return float(np.mean(scores))


def plan_ofdm(simulator: Any, seed: int) -> float:
    """`joint` shares each slot in proportion to the rates that the bound's averages ask for."""
    relaxation = ofdm.relax(simulator, seed)
    future, config = relaxation.future, simulator.config
    price = relaxation.best_prices()
    supplied_bps = relaxation.supply(future.rate_prices(price.average), price.limit)[1]
    planned_bps = future.averages(supplied_bps)

    def act(step: int, carried_bps: Floats) -> Floats:
        users = np.flatnonzero(future.active[step])
        wanted_bps = np.maximum(planned_bps[step] - carried_bps, 1e-3 * planned_bps[step] + 1.0)
        problem = replace(
            simulator.problem(0),
            snr_per_watt=future.links[0][step, users] / config.power_w,
            page_bits=(wanted_bps / future.weight[step])[users],
            clip_mos=False,
        )
        return simulator.codec.encode(problem, baselines.solve("joint", problem), users)

    return _play(simulator, seed, act)


def plan_cognitive(simulator: Any, seed: int) -> float:
    """Each slot is sold at the bound's prices."""
    relaxation = cognitive.relax(simulator, seed)
    future, price = relaxation.future, relaxation.best_prices()
    snr, load = future.links
    config = simulator.config
    nat_price = future.rate_prices(price.average) * config.subchannel_hz / np.log(2)

    def act(step: int, carried_bps: Floats) -> Floats:
        cost = price.limit[step] @ load[step]
        share = np.maximum(nat_price[step, :, None] / cost - 1 / (snr[step] + 1e-30), 0.0)
        owner = (nat_price[step, :, None] * np.log1p(share * snr[step]) - cost * share).argmax(0)
        share = share[owner, np.arange(len(owner))]
        share /= (load[step] @ share).max() or 1.0
        users = np.arange(config.n_users)
        return np.append(encode_owners(owner, users, len(users)), encode_powers(share, owner, 1.0))

    return _play(simulator, seed, act)


def plan_bandwidth(simulator: Any, seed: int) -> float:
    """Climbs the score in all slots' shares at once, from the bound's and from even ones."""
    relaxation = bandwidth.relax(simulator, seed)
    future, config = relaxation.future, simulator.config
    reported_snr, true_snr, total_hz = future.links
    _, b1, b2, b3 = config.user_coefficients().T
    highest = np.log2(1 + reported_snr)
    lowest = np.minimum(highest, 1.0)
    tried = np.linspace(lowest, highest, 100)
    loss = np.vectorize(packet_error_rate)(true_snr, tried, config.packet_bits)
    best = (np.log(tried) + (2 * b1 - 1) * loss).argmax(axis=0)[None]
    bits, loss = (np.take_along_axis(table, best, 0)[0] for table in (tried, loss))
    alone_bps = total_hz * bits * (1 - loss) * future.active
    counts = future.active / future.active.sum(axis=1, keepdims=True)

    def climbed(weight: Floats) -> float:
        def descent(weight: Floats) -> Floats:
            share = weight / weight.sum(axis=1, keepdims=True)
            average_bps = future.averages(share * alone_bps) + 1.0
            mos = bandwidth.lossless_mos(config, average_bps)
            slope = mos * (b3 - b2 * config.request_bits / average_bps**2) * (mos > 1) * (mos < 5)
            gain = future.rate_prices(slope * counts) * alone_bps
            return (share * gain).sum(axis=1, keepdims=True) - gain

        weight = settle_prices(weight * future.active, descent, 200)
        share = weight / weight.sum(axis=1, keepdims=True)

        def act(step: int, carried_bps: Floats) -> Floats:
            return encode_direct(share[step], bits[step], lowest[step], highest[step]).ravel()

        return _play(simulator, seed, act)

    worth = future.rate_prices(relaxation.best_prices().average) * alone_bps
    near = (worth / worth.max(axis=1, keepdims=True)) ** 20 + 1e-3
    favoured = 1 + 5 * np.eye(config.n_users)[b3 > b3.min()]
    return max(climbed(first) for first in (near, *(near * favoured[:, None]), *favoured))


def plan_lte(simulator: Any, seed: int) -> float:
    """Each slot is sold at the later steps' prices. Then its cheapest users buy what they lack."""
    market = Market(simulator, seed)
    future, quotas, price = market.future, market.quotas, market.best_prices()
    place, users = quotas.cheapest(price)[0], np.arange(simulator.config.n_users)
    later_price = future.rate_prices(price) - future.weight * price

    def played(trust: float, reserve: float) -> float:
        def act(step: int, carried_bps: Floats) -> Floats:
            need_bps = (simulator.required_bps - carried_bps) / future.weight[step]
            eagerness = trust * np.exp(np.minimum(need_bps / simulator.required_bps, 0) / reserve)
            share_price = 1 / max(market.max_total_bps[step], 1)
            for count in range(quotas.total[step] - market.missing[step], -1, -1):
                meets = count == quotas.total[step]
                rate_price = eagerness * later_price[step] + share_price * (1 if meets else 0.01)
                owed_bps = np.where(place[step] < count, need_bps, 0.0)
                owner = _repaired(rate_price, market.rate_bps[step], owed_bps)
                if owner is not None:
                    break
            return encode_owners(owner, users, len(users))

        return _play(simulator, seed, act)

    return max(played(trust, reserve) for trust, reserve in ((1, 8), (1.3, 4), (3, 1)))


def _repaired(price: Floats, rate_bps: Floats, owed_bps: Floats) -> Ints | None:
    """The best owners at the prices, changed block by block until all is paid. None: it is not."""
    worth, blocks = price[:, None] * rate_bps, np.arange(rate_bps.shape[1])
    owner = worth.argmax(axis=0)
    for _ in range(3 * len(blocks)):
        held_bps = rate_bps[owner, blocks]
        short_bps = owed_bps - np.bincount(owner, held_bps, len(price))
        if (short_bps <= 0).all():
            return owner
        gain_bps = np.minimum(rate_bps, np.maximum(short_bps, 0)[:, None])
        gain_bps -= np.clip(short_bps[owner] + held_bps, 0, held_bps)
        if gain_bps.max() <= 0:
            break
        cost = (worth[owner, blocks] - worth + 1e-4) / np.maximum(gain_bps, 1e-30)
        cost[gain_bps <= 0] = np.inf
        user, block = np.unravel_index(cost.argmin(), cost.shape)
        owner[block] = user
    return None
