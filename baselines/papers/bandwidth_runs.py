"""The paper's experiments: file and audio users in turn, all at 40 dB."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qoe_gym.bandwidth.config import BandwidthConfig
from qoe_gym.bandwidth.objective import Objective
from qoe_gym.bandwidth.problem import BandwidthProblem
from qoe_gym.baselines.bandwidth import opt
from qoe_gym.baselines.bandwidth.ra_ba import allocate_bandwidth, allocate_rates
from qoe_gym.kernels.arrays import Floats
from qoe_gym.mos.iqx import iqx_mos, mos_limits

FULL_MHZ = 50.0


class Point(NamedTuple):
    objective: Objective
    bandwidth_mhz: float
    n_users: int
    repeats: int  # of each timing


def paper_problem(n_users: int = 4, **fields: Any) -> BandwidthProblem:
    config = BandwidthConfig.from_options({"n_users": n_users})
    return BandwidthProblem(
        snr=np.full(n_users, 10 ** (config.snr_db / 10)),
        coefficients=config.user_coefficients(),
        request_bits=config.request_bits,
        packet_bits=config.packet_bits,
        bandwidth_hz=FULL_MHZ * 1e6,
        **fields,
    )


def run(point: Point) -> list[dict[str, Any]]:
    """A row for each method. "RA" is the MOS that its rates promise, which no modulation gives."""
    full = paper_problem(point.n_users)
    previous_mos = full.evaluate(opt.solve(full)).mos
    full = replace(full, objective=point.objective, previous_mos=previous_mos)
    problem = replace(full, bandwidth_hz=point.bandwidth_mhz * 1e6)
    old_plan = allocate_rates(full)

    def timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
        result = function(problem, *arguments)  # This first call may load kernels.
        start_s = time.process_time()
        for _ in range(point.repeats):
            function(problem, *arguments)
        return result, (time.process_time() - start_s) / point.repeats

    plan, ra_s = timed(allocate_rates)
    planned, ba_s = timed(allocate_bandwidth, plan)
    reused, reuse_s = timed(allocate_bandwidth, old_plan)
    best, opt_s = timed(opt.solve)
    results: dict[str, tuple[Any, float]] = {
        "RA": (_promised_mos(problem, plan), ra_s),
        "RA+BA": (problem.evaluate(planned).mos, ra_s + ba_s),
        "BA only": (problem.evaluate(reused).mos, reuse_s),
        "Opt": (problem.evaluate(best).mos, opt_s),
    }
    rows = []
    for method, (mos, seconds) in results.items():
        # The paper's σ divides by N - 1.
        sigma = float(np.std(mos - problem.reference_mos, ddof=1))
        rows.append(
            {
                "objective": point.objective,
                "bandwidth_mhz": point.bandwidth_mhz,
                "n_users": point.n_users,
                "method": method,
                "mean_mos": float(mos.mean()),
                "sigma": sigma,
                "sigma_over_mu": sigma / float(mos.mean()),
                "cpu_ms": 1e3 * seconds,
            }
        )
    return rows


def _promised_mos(problem: BandwidthProblem, rate_bps: Floats) -> Floats:
    pairs = zip(problem.coefficients, rate_bps, strict=True)
    mos = np.array([iqx_mos(row, problem.request_bits, rate, 0.0) for row, rate in pairs])
    return mos.clip(*mos_limits(problem.clip_mos))
