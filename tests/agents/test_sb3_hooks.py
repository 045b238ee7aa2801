"""The private methods of SB3 that `agents` overrides or calls. A renamed one would be ignored."""

import inspect

import pytest
from stable_baselines3.common.policies import ActorCriticPolicy, BaseModel, BasePolicy


@pytest.mark.parametrize(
    ("owner", "method", "arguments"),
    [
        (BaseModel, "_get_constructor_parameters", []),
        (BasePolicy, "_predict", ["observation", "deterministic"]),
        (ActorCriticPolicy, "_build", ["lr_schedule"]),
        (ActorCriticPolicy, "_get_action_dist_from_latent", ["latent_pi"]),
    ],
)
def test_sb3_still_has_the_method(owner, method, arguments):
    assert list(inspect.signature(getattr(owner, method)).parameters) == ["self", *arguments]
