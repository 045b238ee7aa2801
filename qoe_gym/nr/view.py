"""An NR network now: a map of its cells, each user's MOS so far, and the queues."""

from typing import TYPE_CHECKING

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats
from qoe_gym.nr.link import N_BLOCKS
from qoe_gym.nr.simulator import NRCellSimulator
from qoe_gym.nr.state import SERVICES, Records
from qoe_gym.simulation.drawing import draw_bars, user_colours, user_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CORNERS = np.exp(1j * np.radians(np.arange(30, 390, 60)))
_MOST_LABELLED_CELLS, _MOST_TICKED_USERS = 7, 10
_USUAL_QUEUE_KBIT = 1e5  # the top of its axis, which then keeps still in a film


def _headline(simulator: NRCellSimulator, row: int, joint: str = ", ") -> str:
    users = simulator.users[row]
    now_s = simulator.networks["slot"][row] * simulator.config.slot_s
    text = f"{now_s:.1f} s, {users['is_active'].sum()} of {len(users)} users in session"
    rated = users["mos"][_is_rated(simulator, row)]
    return text + joint + (f"mean MOS so far {rated.mean():.2f}" if len(rated) else "no MOS yet")


def _is_rated(simulator: NRCellSimulator, row: int) -> Bools:
    users = simulator.users[row]
    return (users["has_come"] > 0) & (users["start_slot"] < simulator.networks["slot"][row])


def _queued_kbit(users: Records) -> Floats:
    return (users["written"] - users["sent"]) / 1e3


def _busy_shares(simulator: NRCellSimulator, row: int) -> Floats:
    return simulator.cells["step_blocks"][row] / (N_BLOCKS * simulator.config.slots_per_step)


def _service_shares(simulator: NRCellSimulator, row: int) -> list[str]:
    """Each service's name, with its share of all blocks in the last step."""
    users, config = simulator.users[row], simulator.config
    blocks = np.bincount(users["service"], users["step_blocks"], len(SERVICES))
    shares = blocks / (N_BLOCKS * config.slots_per_step * config.n_simulated)
    return [f"{name} {share:.0%}" for name, share in zip(SERVICES, shares, strict=True)]


def describe(simulator: NRCellSimulator, cell: int) -> str:
    users = simulator.users[cell]
    columns = {
        "service": [SERVICES[service] for service in users["service"]],
        "session": np.array(["to come", "over", "on"])[users["has_come"] + users["is_active"]],
        "cell": users["cell"],
        "queue (kbit)": _queued_kbit(users),
        "MOS": [
            mos if is_rated else "-"
            for mos, is_rated in zip(users["mos"], _is_rated(simulator, cell), strict=True)
        ],
    }
    busy = ", ".join(f"{share:.0%}" for share in _busy_shares(simulator, cell))
    return (
        f"{_headline(simulator, cell)}\nblocks in use, by cell: {busy}\n"
        f"by service: {', '.join(_service_shares(simulator, cell))}\n{user_table(columns)}"
    )


def _draw_map(axes: "Axes", simulator: NRCellSimulator, row: int) -> None:
    from matplotlib import colormaps
    from matplotlib.collections import PolyCollection
    from matplotlib.lines import Line2D
    from matplotlib.patheffects import withStroke

    terrain, users, busy = simulator.terrain, simulator.users[row], _busy_shares(simulator, row)
    corners = terrain.centres[:, None] + terrain.cell_radius_m * _CORNERS
    shades = np.ones((len(corners), 4))
    shades[: len(busy)] = colormaps["Greys"](0.08 + 0.3 * busy)
    hexagons = list(np.stack([corners.real, corners.imag], axis=2))
    axes.add_collection(PolyCollection(hexagons, facecolors=shades, edgecolors="0.55"))
    axes.plot(terrain.masts.real, terrain.masts.imag, "k^", markersize=5)
    if len(busy) <= _MOST_LABELLED_CELLS:
        for centre, share in zip(terrain.centres, busy, strict=False):
            above = centre.imag + 0.62 * terrain.cell_radius_m
            label = axes.text(centre.real, above, f"{share:.0%} busy", ha="center", zorder=4)
            label.set_path_effects([withStroke(linewidth=2.5, foreground="white")])

    # The map wraps around, so each user is drawn at its copy nearest to its cell.
    present = users["is_active"] > 0
    cells, services = users["cell"][present], users["service"][present]
    copies = (simulator.positions_m()[row, present] @ (1, 1j))[:, None] - terrain.copies
    nearest = abs(copies - terrain.centres[cells, None]).argmin(axis=1)
    places = copies[np.arange(len(copies)), nearest]
    links = np.array([places, terrain.masts[terrain.site[cells]]])
    axes.plot(links.real, links.imag, color="0.45", linewidth=0.4)
    size = np.clip(1500 / len(users), 6, 40)
    axes.scatter(places.real, places.imag, size, user_colours(services), zorder=3)

    shown = np.append(corners[: len(busy)], places)
    middle = complex(shown.real.min() + shown.real.max(), shown.imag.min() + shown.imag.max()) / 2
    reach = 0.56 * max(np.ptp(shown.real), np.ptp(shown.imag))
    axes.set_xlim(middle.real - reach, middle.real + reach)
    axes.set_ylim(middle.imag - reach, middle.imag + reach)
    axes.set(xlabel="metres", aspect="equal")
    colours = user_colours(np.arange(len(SERVICES)))
    handles = [
        Line2D([], [], marker="o", linestyle="", color=tuple(colour), label=name)
        for name, colour in zip(_service_shares(simulator, row), colours, strict=True)
    ]
    axes.legend(
        handles=handles, title="share of the blocks in this step", loc="lower center",
        bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, handletextpad=0, columnspacing=0.5,
    )  # fmt: skip


def draw(figure: "Figure", simulator: NRCellSimulator, cell: int) -> None:
    """Colours are services. A pale bar is a session that is over."""
    users = simulator.users[cell]
    panels = figure.subplot_mosaic([["map", "mos"], ["map", "queue"]], width_ratios=(1.15, 1))
    _draw_map(panels["map"], simulator, cell)
    colours = users["service"] + 10 * (users["is_active"] == 0)  # 10 on, `user_colours` are pale
    draw_bars(panels["mos"], users["mos"] * _is_rated(simulator, cell), colours, width=0.8)
    panels["mos"].set(ylabel="MOS so far", ylim=(0, 5))
    panels["mos"].set_title(_headline(simulator, cell, "\n"), fontsize=10)
    queued_kbit = _queued_kbit(users)
    draw_bars(panels["queue"], queued_kbit, colours, width=0.8)
    panels["queue"].set_yscale("symlog", linthresh=1.0)
    panels["queue"].set(xlabel="user", ylabel="queue (kbit)")
    panels["queue"].set_ylim(0, max(_USUAL_QUEUE_KBIT, queued_kbit.max()))
    if len(users) <= _MOST_TICKED_USERS:
        for name in ("mos", "queue"):
            panels[name].set_xticks(range(len(users)))
