"""The most by which one viewer's QoE can exceed the price of its bits.

A viewer that has waited d beyond its `head_start` plays chunk k at arrival + head_start + d + k
chunks, and fetched it at most a buffer before. It pays the lowest price in that time. A dynamic
programme chooses d for each chunk, in cells of one chunk's length. The variance is the least mean
square about any centre, so each of a few centres is tried.
"""

import math
from typing import NamedTuple

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel

# Waits of more chunks than this cost no more, and make all later bits free.
_WAIT_CELLS = 48
_CENTRES = 17
# For the search, a chunk's bits are spread over its epochs by the price to the power minus this.
# Were they all in the cheapest, most prices would see no demand, and the search would stall.
_SHARPNESS = 100.0


class Viewer(NamedTuple):
    quality: Floats  # [rung]
    bits: Floats  # [chunk, rung]
    arrival_slot: float
    head_start_slots: float  # the wait that is paid for already, or free
    segment_slots: float
    buffer_slots: float
    wait_price: float  # for each further slot
    variance_weight: float


@kernel
def best_session(
    viewer: Viewer, bit_price: Floats, epoch_slots: int, rough: bool, bought_bits: Floats
) -> tuple[float, Ints]:
    """The bound, and each chunk's rung at it. Adds each epoch's bits to `bought_bits`.

    Bits are free after the last epoch. `rough` is quick, and no bound.
    """
    n_chunks, quality = len(viewer.bits), viewer.quality
    epochs, price = _windows(viewer, bit_price, epoch_slots)
    spacing = (quality.max() - quality.min()) / (_CENTRES - 1)
    centres = quality.min() + spacing * np.arange(_CENTRES)
    if rough:
        unstalled = np.zeros(_CENTRES)
        for index in range(_CENTRES):
            worth = _worth(viewer, centres[index])
            for chunk in range(n_chunks):
                unstalled[index] += _best_rung(worth, viewer.bits, chunk, price[chunk])[0]
        centres = centres[unstalled.argmax() :][:1]
    best, rungs, waits = -np.inf, np.zeros(n_chunks, np.int64), np.zeros(n_chunks, np.int64)
    for centre in centres:
        worth = _worth(viewer, centre)
        total, path = _best_waits(viewer, worth, price)
        if total > best:
            best, waits = total, path
            for chunk in range(n_chunks):
                rungs[chunk] = _best_rung(worth, viewer.bits, chunk, price[chunk + path[chunk]])[1]
    for chunk in range(n_chunks):
        place = chunk + waits[chunk]
        if waits[chunk] < _WAIT_CELLS and price[place] > 0.0:
            window = slice(epochs[place, 0], epochs[place, 1])
            bits = viewer.bits[chunk, rungs[chunk]]
            _spread(bits, price[place], bit_price[window], bought_bits[window])
    # The true mean is within half a spacing of some centre.
    return best + viewer.variance_weight * spacing**2 / 4, rungs


@kernel
def _worth(viewer: Viewer, centre: float) -> Floats:
    """What a chunk of each rung adds to the QoE."""
    worth = np.empty(len(viewer.quality))
    for rung, quality in enumerate(viewer.quality):
        worth[rung] = quality - viewer.variance_weight * (quality - centre) ** 2
        worth[rung] /= len(viewer.bits)
    return worth


@kernel
def _best_rung(worth: Floats, bits: Floats, chunk: int, price: float) -> tuple[float, int]:
    best, best_rung = -np.inf, 0
    for rung in range(len(worth)):
        net = worth[rung] - price * bits[chunk, rung]
        if net > best:
            best, best_rung = net, rung
    return best, best_rung


@kernel
def _windows(viewer: Viewer, bit_price: Floats, epoch_slots: int) -> tuple[Ints, Floats]:
    """By a chunk's number plus its cell of waiting: its range of epochs, and their lowest price."""
    n_places = len(viewer.bits) + _WAIT_CELLS
    epochs, price = np.zeros((n_places, 2), np.int64), np.zeros(n_places)
    for place in range(n_places):
        next_slot = viewer.arrival_slot + (place + 1) * viewer.segment_slots
        first = int(max(next_slot - viewer.buffer_slots - 1.0, viewer.arrival_slot) / epoch_slots)
        last = math.floor((next_slot + viewer.head_start_slots) / epoch_slots)
        if last < len(bit_price):
            epochs[place, 0], epochs[place, 1] = first, last + 1
            price[place] = bit_price[first : last + 1].min()
    return epochs, price


@kernel
def _spread(bits: float, lowest_price: float, price: Floats, bought_bits: Floats) -> None:
    appeal, total = np.empty(len(price)), 0.0
    for epoch in range(len(price)):
        appeal[epoch] = (lowest_price / price[epoch]) ** _SHARPNESS
        total += appeal[epoch]
    for epoch in range(len(price)):
        bought_bits[epoch] += bits * appeal[epoch] / total


@kernel
def _best_waits(viewer: Viewer, worth: Floats, price: Floats) -> tuple[float, Ints]:
    """The best total, and each chunk's cell of waiting, which never falls."""
    n_chunks, cell_price = len(viewer.bits), viewer.wait_price * viewer.segment_slots
    total, net = np.zeros(_WAIT_CELLS + 1), np.empty(_WAIT_CELLS + 1)
    source = np.empty((n_chunks, _WAIT_CELLS + 1), np.int64)
    for chunk in range(n_chunks):
        net[:] = -np.inf
        for rung in range(len(worth)):
            gain, bits = worth[rung], viewer.bits[chunk, rung]
            for cell in range(_WAIT_CELLS):
                net[cell] = max(net[cell], gain - price[chunk + cell] * bits)
            net[_WAIT_CELLS] = max(net[_WAIT_CELLS], gain)
        before, best_cell = -np.inf, 0
        for cell in range(_WAIT_CELLS + 1):
            if total[cell] > before:
                before, best_cell = total[cell], cell
            total[cell], source[chunk, cell] = before + net[cell], best_cell
    for cell in range(_WAIT_CELLS + 1):
        total[cell] -= cell_price * cell
    path, cell = np.empty(n_chunks, np.int64), int(total.argmax())
    for chunk in range(n_chunks - 1, -1, -1):
        path[chunk], cell = cell, source[chunk, cell]
    return total.max(), path
