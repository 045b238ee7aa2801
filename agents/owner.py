"""What a policy needs to know of the SB3 model that is building it.

SB3 gives a policy nothing but spaces. Wrappers such as `NormalizeObservation` replace ours with
plain ones, and SAC passes the same arguments as PPO, so the model is looked up on the call stack.
"""

import inspect
from typing import Any

from gymnasium import spaces
from stable_baselines3.common.base_class import BaseAlgorithm

from qoe_gym.simulation.layout import Layout, LayoutBox

Layouts = tuple[Layout, Layout]  # of the observation and of the action
_NAMES = ("layout", "action_layout")


def model_with(observation_space: object) -> BaseAlgorithm | None:
    """The nearest caller that is a model with this very space."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_code.co_varnames[:1] == ("self",):
            caller = frame.f_locals.get("self")
            if isinstance(caller, BaseAlgorithm) and (
                vars(caller).get("observation_space") is observation_space
            ):
                return caller
    return None


def find_layouts(observation_space: Any, action_space: Any, given: Layouts | None) -> Layouts:
    """The spaces' own layouts; behind a wrapper the `given` ones, or else the environment's."""
    if not isinstance(action_space, spaces.Box):
        raise ValueError(
            f"the set network needs a continuous action for each user, not {action_space}; "
            'use the stock MLP, "MlpPolicy"'
        )
    if isinstance(observation_space, LayoutBox) and isinstance(action_space, LayoutBox):
        return observation_space.layout, action_space.layout
    model = model_with(observation_space)
    layouts = _resized(given, action_space) if given else _layouts_of_env(model)
    both = (observation_space, action_space)
    for name, space, layout in zip(("observation", "action"), both, layouts, strict=True):
        if not isinstance(space, spaces.Box) or space.shape != (len(layout),):
            raise ValueError(
                f"the set network needs the environment's {name} of {len(layout)} entries, but a "
                f"wrapper has made it {space.shape or space}. Wrappers may rescale entries, not "
                'add, drop or stack them; otherwise use the stock MLP, "MlpPolicy"'
            )
    if model is not None:  # It saves these, and so loads without an environment.
        model.policy_kwargs = {**model.policy_kwargs, "layouts": layouts}
    return layouts


def _resized(layouts: Layouts, action_space: spaces.Box) -> Layouts:
    """For the number of users that the action has, since a saved policy may meet another."""
    actions = layouts[1]
    n_own = action_space.low.size - len(actions.shared_features)
    n_users = max(n_own // len(actions.user_features), 1) if actions.user_features else None
    first, second = (
        Layout(n_users or old.n_users, old.user_features, old.shared_features) for old in layouts
    )
    return first, second


def _layouts_of_env(model: BaseAlgorithm | None) -> Layouts:
    env = None if model is None else model.get_env()
    if env is not None and all(env.has_attr(name) for name in _NAMES):
        layout, action_layout = (env.get_attr(name, 0)[0] for name in _NAMES)
        if isinstance(layout, Layout) and isinstance(action_layout, Layout):
            return layout, action_layout
    raise ValueError(
        "the set network finds no qoe_gym environment behind these spaces; give the policy "
        'layouts=(env.layout, env.action_layout), or use the stock MLP, "MlpPolicy"'
    )
