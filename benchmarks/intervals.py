"""How often a "95%" interval misses the true mean, and how wide it is beside Student's."""

import numpy as np
from scipy import stats

from qoe_gym.evaluation.statistics import mean_interval
from qoe_gym.evaluation.tables import Table

TRIALS = 10_000
COUNTS = (2, 3, 5, 10, 30, 100)
SHAPES = {"normal": stats.norm(), "exponential": stats.expon()}


def main() -> None:
    rows = []
    for name, shape in SHAPES.items():
        missed, widths = [f"{name} scores: missed"], ["width over Student's"]
        for count in COUNTS:
            samples = shape.rvs(size=(TRIALS, count), random_state=np.random.default_rng(count))
            low, high = np.transpose([mean_interval(sample) for sample in samples])
            students = 2 * stats.t.ppf(0.975, count - 1) * stats.sem(samples, axis=1)
            missed.append(f"{np.mean((low > shape.mean()) | (high < shape.mean())):.1%}")
            widths.append(f"{np.mean(high - low) / students.mean():.2f}")
        rows += [missed, widths]
    print(Table(["episodes", *map(str, COUNTS)], rows).to_markdown(), end="")


if __name__ == "__main__":
    main()
