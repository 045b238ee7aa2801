"""What `problem.evaluate` returns."""

from typing import Any, Self

from qoe_gym.kernels.arrays import Floats


class Score(float):
    """An allocation's score: a float that also carries the details behind it."""

    rate_bps: Floats
    mos: Floats | None
    metrics: dict[str, float]

    def __new__(
        cls,
        value: float,
        rate_bps: Floats,
        mos: Floats | None = None,
        metrics: dict[str, float] | None = None,
    ) -> Self:
        score = super().__new__(cls, value)
        score.rate_bps, score.mos, score.metrics = rate_bps, mos, metrics or {}
        return score

    def __getnewargs__(self) -> tuple[Any, ...]:
        return float(self), self.rate_bps
