"""Whether a restored SB3 model was trained on observations that a `VecNormalize` had scaled.

That wrapper leaves the spaces as they are, and a saved model does not hold it. The model does hold
the last observation that it saw, and an unscaled one.
"""

from typing import Any

import numpy as np

from qoe_gym.evaluation.rehearsal import SPARE_SEED, Stage
from qoe_gym.kernels.arrays import Floats
from qoe_gym.simulation.layout import OBSERVATION_LIMIT

# A few long episodes show how far features move, and many short ones how episodes differ.
_SAMPLED_STEPS = (600,) * 2 + (2,) * 40
_TELLING_ENTRIES = 6.0
_TELLING_LOG_ODDS = 8.0
_SAME_STEP_DISTANCES = 0.6, 1.2  # in standard deviations; unrelated steps are about 1.4 apart


def saw_scaled_observations(model: Any, stage: Stage) -> bool:
    """In doubt, true for an on-policy model and false for an off-policy one.

    Only behind a `VecNormalize`, if only of rewards, does the first keep an unscaled observation.
    The second always does.
    """
    last, unscaled = (getattr(model, name, None) for name in ("_last_obs", "_last_original_obs"))
    if unscaled is None:
        return False
    is_on_policy = not hasattr(model, "replay_buffer")
    if not isinstance(last, np.ndarray) or last.shape != np.shape(unscaled):
        return is_on_policy or isinstance(last, np.ndarray)
    last, unscaled = last.reshape(len(last), -1), unscaled.reshape(len(last), -1)
    if np.any((last == unscaled) & (last != 0) & (np.abs(last) != OBSERVATION_LIMIT)):
        return False  # Scaling leaves no number as it was.
    usual = _sample(stage)
    if usual.shape[1] != last.shape[1]:
        return is_on_policy
    usual = np.concatenate([usual, unscaled])
    lowest, highest = usual.min(axis=0), usual.max(axis=0)
    margin = (highest - lowest) / 4 + 1e-3
    # Flags, shares and absent users' entries stop at exactly 0, which scaling turns negative.
    floor = np.where((lowest == 0) & (highest > 0), 0.0, lowest - margin)

    def strays(rows: Floats) -> float:
        return float(((rows < floor) | (rows > highest + margin)).sum(axis=1).mean())

    mean, spread = usual.mean(axis=0), np.sqrt(usual.var(axis=0) + 1e-8)
    if_scaled = strays((usual - mean) / spread)
    if_scaled *= float(np.mean(last != 0))  # A user who has not come yet is 0 either way.
    is_telling = if_scaled >= _TELLING_ENTRIES
    if is_telling and strays(last) > if_scaled / 3:
        return True
    if is_on_policy:
        log_odds_of_plain = (last**2 - ((last - mean) / spread) ** 2) / 2 - np.log(spread)
        is_plain = (is_telling and strays(last) <= if_scaled / 10) or (
            log_odds_of_plain.sum() >= _TELLING_LOG_ODDS
        )
        return not is_plain
    # Behind a VecNormalize the two observations are of one step, and otherwise of two.
    as_scaled = np.sqrt(np.mean((last - (unscaled - mean) / spread) ** 2))
    as_plain = np.sqrt(np.mean(((last - unscaled) / spread) ** 2))
    return bool(as_scaled < np.clip(as_plain / 2, *_SAME_STEP_DISTANCES))


def _sample(stage: Stage) -> Floats:
    seen = []

    def decide(observation: Any, starting: bool) -> Any:
        seen.append(np.ravel(observation).astype(np.float64))
        return stage.action_space.sample()

    for episode, steps in enumerate(_SAMPLED_STEPS):
        stage.play(SPARE_SEED - episode, decide, steps)
    return np.array(seen)
