"""Speed and memory of the DASH system: python benchmarks/dash.py"""

import time
import tracemalloc
from collections.abc import Callable

import cvxpy as cp
import gymnasium as gym
import numpy as np

from qoe_gym import baselines
from qoe_gym.baselines.papers import dash_runs as sessions
from qoe_gym.dash import SlotProblem


def seconds(function: Callable[[], object], repeats: int) -> float:
    """The best of three means, after a call that loads the kernels."""
    function()
    best = np.inf
    for _ in range(3):
        start = time.perf_counter()
        for _ in range(repeats):
            function()
        best = min(best, (time.perf_counter() - start) / repeats)
    return best


def cvxpy_optimum(problem: SlotProblem) -> tuple[float, float]:
    """The value, and the part of the time that is spent inside Clarabel."""
    share = cp.Variable(problem.snr_per_watt.shape, nonneg=True)
    power = cp.Variable(problem.snr_per_watt.shape, nonneg=True)
    nats = -cp.rel_entr(share, share + cp.multiply(problem.snr_per_watt, power))
    limits = [cp.sum(share, axis=0) <= 1, cp.sum(power) <= problem.power_w]
    program = cp.Problem(cp.Maximize(problem.weight @ cp.sum(nats, axis=1)), limits)
    value = program.solve(solver=cp.CLARABEL) * problem.subcarrier_hz / np.log(2)
    return value, program.solver_stats.solve_time


def session_s(env_id: str, **options: float) -> float:
    """Play an episode under `bsop+udra` as a policy, and return its simulated length."""
    env = gym.make(env_id, **options)
    policy, (observation, _), over = baselines.make("bsop+udra", env), env.reset(seed=0), False
    while not over:
        observation, _, over, _, info = env.step(policy.predict(observation)[0])
    return info["time_s"]


def peak_bytes(slot_s: float) -> int:
    tracemalloc.start()
    session_s("qoe_gym/DASH-v0", video_s=30, slot_s=slot_s)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def times_real_time(session: Callable[[], float]) -> float:
    return session() / seconds(session, 1)


def main() -> None:
    rng = np.random.default_rng(0)
    problem = SlotProblem(
        snr_per_watt=rng.exponential(10**0.5 / 0.32, (12, 64)),
        weight=rng.uniform(0.5, 1.5, 12),
        power_w=1.0,
        subcarrier_hz=320e3,
    )
    ours_s = seconds(lambda: baselines.solve("bsop", problem), 2000)
    ratio = seconds(lambda: cvxpy_optimum(problem), 3) / ours_s
    value, clarabel_s = cvxpy_optimum(problem)
    error = abs(problem.evaluate(baselines.solve("bsop", problem)) / value - 1)
    policy = times_real_time(lambda: session_s("qoe_gym/DASH-v0"))
    inside = times_real_time(lambda: sessions.play("bsop+udra", [0])["time_s"][0])
    mobile = times_real_time(lambda: session_s("qoe_gym/DASHMobile-v0"))
    growth = peak_bytes(0.0005) / peak_bytes(0.005)
    rows = {
        '`solve("bsop")`, 12 × 64': f"{ours_s * 1e6:.1f} µs",
        "times faster than CVXPY": f"{ratio:,.0f}",
        "times faster than Clarabel's share of that": f"{clarabel_s / ours_s:,.0f}",
        "relative difference from CVXPY": f"{error:.0e}",
        "`bsop+udra` policy, times real time": f"{policy:,.0f}",
        "the same, deciding in every slot": f"{inside:,.0f}",
        "the policy on `DASHMobile-v0`": f"{mobile:,.0f}",
        "peak memory with ten times the slots": f"× {growth:.2f}",
    }
    print("| measure | value |\n|---|---|")
    for measure, text in rows.items():
        print(f"| {measure} | {text} |")


if __name__ == "__main__":
    main()
