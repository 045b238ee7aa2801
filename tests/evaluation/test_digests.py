"""Digests of objects that hold a NumPy generator, as every seeded SB3 model's spaces do."""

import pytest
from gymnasium.spaces import Box

from qoe_gym.evaluation.digests import digest


@pytest.mark.filterwarnings("error")
def test_a_seeded_space_has_a_digest_that_follows_its_seed():
    first, again, other = (digest("a space", Box(-1, 1, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other
