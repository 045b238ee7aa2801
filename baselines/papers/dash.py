"""Figs. 2 and 3 of Xiao, Mao and Tugnait, at the paper's timing, and the claims of its text."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from qoe_gym.baselines.papers.dash_runs import play
from qoe_gym.baselines.papers.study import Study
from qoe_gym.dash.accounts import ACCEPTABLE_QOE
from qoe_gym.dash.config import DASHConfig
from qoe_gym.evaluation.statistics import mean_interval
from qoe_gym.kernels.arrays import Floats

PROPOSED, BENCHMARK, PRINTED = "bsop+udra", "pwf+rm", "bsop+udra-printed"
ROUNDED_UP = "pwf+rm-up"
_PAIRS = (PROPOSED, BENCHMARK, PRINTED, ROUNDED_UP)
_PAPER_USERS = range(2, 15)
_MORE_USERS = range(16, 49, 4)  # to find where the two schemes do give out
_MEASURES = ("qoe", "rebuffering", "qoe_spread")

# For each pair and number of users: [episode, measure].
Results = dict[tuple[str, int], Floats]


def _session(case: tuple[str, int, int]) -> list[float]:
    pair, n_users, seed = case
    info = play(pair, [seed], n_users=n_users)
    return [info["qoe"].mean(), info["rebuffering"][0], info["qoe"].std()]


def reproduce(study: Study) -> None:
    n_seeds, n_more_seeds = (3, 1) if study.quick else (12, 4)
    cases = [
        (pair, n_users, seed)
        for pairs, counts, seeds in [
            (_PAIRS, _PAPER_USERS, n_seeds),
            ((PROPOSED, BENCHMARK), _MORE_USERS, n_more_seeds),
        ]
        for pair in pairs
        for n_users in counts
        for seed in range(seeds)
    ]
    gathered = defaultdict(list)
    for case, measures in zip(cases, study.map(_session, cases, "sessions"), strict=True):
        gathered[case[:2]].append(measures)
    results = {key: np.array(values) for key, values in gathered.items()}
    panels = [
        ((PROPOSED, BENCHMARK), _PAPER_USERS, "the paper's range"),
        ((PRINTED, ROUNDED_UP), _PAPER_USERS, "other readings"),
        ((PROPOSED, BENCHMARK), [*_PAPER_USERS, *_MORE_USERS], "more users"),
    ]
    _plot(study, "fig2_qoe", results, panels, "qoe", "mean QoE")
    _plot(study, "fig3_rebuffering", results, panels, "rebuffering", "mean rebuffering ratio")
    _claims(study, results)


def _plot(
    study: Study, name: str, results: Results, panels: Sequence[Any], measure: str, label: str
) -> None:
    figure, axes = study.figure(1, len(panels))
    rows = {}
    for panel, (pairs, counts, title) in zip(axes[0], panels, strict=True):
        for pair in pairs:
            samples = [results[pair, n][:, _MEASURES.index(measure)] for n in counts]
            means = [float(sample.mean()) for sample in samples]
            intervals = [mean_interval(sample) for sample in samples]
            if measure == "rebuffering":
                intervals = [(max(low, 0.0), high) for low, high in intervals]
            colour = f"C{_PAIRS.index(pair)}"
            panel.plot(counts, means, "o-", color=colour, label=pair, markersize=4)
            panel.fill_between(counts, *np.array(intervals).T, color=colour, alpha=0.2)
            for n, mean, (low, high) in zip(counts, means, intervals, strict=True):
                rows[pair, n] = {"pair": pair, "users": n, measure: mean, "low": low, "high": high}
        if measure == "qoe":
            panel.axhline(ACCEPTABLE_QOE, color="grey", linestyle="--", label="acceptable")
        panel.set(xlabel="users", ylabel=label, title=title)
        panel.legend()
    study.save(name, figure, list(rows.values()))


def _supported(results: Results, pair: str) -> tuple[int, str]:
    """The most users up to which the mean QoE is acceptable, and the same in words."""
    counts = sorted(n for name, n in results if name == pair)
    failing = [n for n in counts if results[pair, n][:, 0].mean() < ACCEPTABLE_QOE]
    if not failing:
        return counts[-1], f"{counts[-1]} or more"
    most = max((n for n in counts if n < failing[0]), default=0)
    return most, f"{most} (not {failing[0]})"


def _claims(study: Study, results: Results) -> None:
    def curve(pair: str, measure: str) -> Floats:
        return np.array(
            [results[pair, n][:, _MEASURES.index(measure)].mean() for n in _PAPER_USERS]
        )

    most, words = _supported(results, PROPOSED)
    # β adds to every QoE, and `udra` compares only differences of quality.
    beta = DASHConfig.model_fields["quality_beta"].default + ACCEPTABLE_QOE
    low, high = (beta - results[PROPOSED, n][:, 0].mean() for n in (12, 13))
    note = (
        "The count rests on β, which the paper does not give, so we test for at least 12. "
        f"A β from {low:.1f} to {high:.1f} in place of our 31 gives exactly 12."
    )
    study.claim("Users that BSOP + UDRA supports at QoE 50", "12", words, most >= 12, note)
    most, words = _supported(results, PRINTED)
    note = "Eq. 19 weighs a stall 300 times less than eq. 5 does."
    study.claim("The same with eq. 19 as printed", "12", words, most >= 12, note)
    most, words = _supported(results, BENCHMARK)
    note = "Matching the measured throughput seldom stalls, however many share the cell."
    study.claim("Users that PWF + RM supports at QoE 50", "5", words, most == 5, note)
    most, words = _supported(results, ROUNDED_UP)
    note = "rm-up rounds the measured rate up to the ladder, as the paper does for UDRA."
    study.claim("The same with RM rounding up", "5", words, most == 5, note)

    ours, theirs = curve(PROPOSED, "qoe"), curve(BENCHMARK, "qoe")
    drops = ours[0] - ours[-1], theirs[0] - theirs[-1]
    falls = f"by {drops[0]:.1f} and {drops[1]:.1f} from 2 to 14 users"
    study.claim("Both schemes' QoE falls as users are added", "yes", falls, min(drops) > 0)
    much_faster = drops[1] > 2 * drops[0]
    study.claim("PWF + RM falls much faster", "yes", falls, much_faster, "Taken as twice as fast.")
    lead = ours - theirs
    ahead = f"by {lead.min():.2f} to {lead.max():.2f}"
    study.claim("BSOP + UDRA is ahead at every size", "yes", ahead, lead.min() > 0)

    ours, theirs = curve(PROPOSED, "rebuffering"), curve(BENCHMARK, "rebuffering")
    peaks = _PAPER_USERS[ours.argmax()], _PAPER_USERS[theirs.argmax()]
    highest = f"peaks at {peaks[0]} and {peaks[1]} users, below {max(*ours, *theirs) + 5e-5:.2%}"
    note = "Taken as a peak at 12 users or more for both."
    study.claim("Rebuffering grows with users", "yes", highest, min(peaks) >= 12, note)
    ratios = f"{theirs[-1]:.2%} against {ours[-1]:.2%} at 14 users"
    study.claim("PWF + RM rebuffers more", "yes", ratios, theirs[-1] > ours[-1])
    ours, theirs = curve(PROPOSED, "qoe_spread"), curve(BENCHMARK, "qoe_spread")
    spreads = f"users' QoE has a deviation of {ours[-1]:.2f} against {theirs[-1]:.2f} at 14 users"
    study.claim("BSOP + UDRA is fairer", "high fairness", spreads, ours[-1] < theirs[-1])
