"""From the steps' `info` to the measures of an episode and the distribution of MOS."""

from collections import Counter

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats
from qoe_gym.simulation.simulator import Info


def quality_name(info: Info) -> str:
    return "mos" if "mos" in info else "qoe"


def jain_index(values: Floats, counted: Bools) -> Floats:
    """Jain's fairness of each row's counted entries; 1 if all are 0. Below 0 counts as 0."""
    shares = np.where(counted, np.maximum(values, 0.0), 0.0)
    scale = counted.sum(axis=1) * np.square(shares).sum(axis=1)
    return np.divide(np.square(shares.sum(axis=1)), scale, out=np.ones(len(scale)), where=scale > 0)


class Measures:
    """Means over the recorded steps of each cell, and how often a user had each MOS or QoE."""

    def __init__(self, n_cells: int) -> None:
        self._n_steps = np.zeros(n_cells)
        self._sums: dict[str, Floats] = {}
        self.quality_counts: Counter[float] = Counter()

    def record(self, info: Info, cells: Bools, whole_session: bool) -> None:
        """Count one step of `cells`. The end of a session counts every user, active or not."""
        name = quality_name(info)
        quality = info[name].reshape(len(cells), -1)
        active = np.ones(quality.shape, np.bool_)
        if "active" in info and not whole_session:
            active = info["active"]
        n_active = active.sum(axis=1)
        measures = {
            "fairness": jain_index(quality, active),
            f"min_{name}": np.where(n_active, np.where(active, quality, np.inf).min(axis=1), 0.0),
        }
        # A session's other per-user entries describe only its last step.
        per_user = {name} if whole_session else info.keys() - {"active"}
        for key, values in info.items():
            if values.ndim == 1:
                measures[key] = values
            elif key in per_user and values.shape == quality.shape:
                total = np.where(active, values, 0.0).sum(axis=1)
                measures.setdefault(f"mean_{key}", total / np.maximum(n_active, 1))
        for key, values in measures.items():
            self._sums[key] = self._sums.get(key, 0.0) + np.where(cells, values, 0.0)
        self._n_steps += cells
        self.quality_counts.update(_rounded(quality[active & cells[:, None]]).tolist())

    def means(self) -> dict[str, Floats]:
        return {key: total / self._n_steps for key, total in self._sums.items()}


class Starvation:
    """Which users were active at some time in an episode, and which of them ever got a bit."""

    def __init__(self, n_cells: int) -> None:
        self._present = self._served = np.zeros((n_cells, 1), np.bool_)

    def record(self, info: Info, cells: Bools) -> None:
        if not {"rate_bps", quality_name(info)} <= info.keys():
            raise ValueError(
                "a step's info needs rate_bps, and mos or qoe, for each user; "
                f"this simulator's has {', '.join(info) or 'nothing'}"
            )
        served = info["rate_bps"].reshape(len(cells), -1) > 0
        # A viewer whose download ends in this step is no longer active after it.
        present = served | info["active"].reshape(served.shape) if "active" in info else True
        self._served = self._served | (served & cells[:, None])
        self._present = self._present | (present & cells[:, None])

    def shares(self) -> Floats:
        present = np.broadcast_to(self._present, self._served.shape)
        return (present & ~self._served).sum(axis=1) / np.maximum(present.sum(axis=1), 1)


def _rounded(values: Floats) -> Floats:
    """Three digits and at most two decimals, so that the counts do not grow with the steps."""
    scale = 10.0 ** (2 - np.floor(np.log10(np.maximum(np.abs(values), 1.0))))
    return np.round(values * scale) / scale
