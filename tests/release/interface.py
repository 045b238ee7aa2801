"""The names, arguments, options and flags that the release documents, as plain data."""

import dataclasses
import inspect
import pkgutil

import gymnasium as gym
import typer

from qoe_gym.cli.main import app

FUNCTIONS = (
    *(f"qoe_gym.baselines:{name}" for name in ("compare", "from_solver", "make", "names")),
    "qoe_gym.baselines:solve",
    "qoe_gym.baselines:upper_bound",
    "qoe_gym.agents:load",
    "qoe_gym.agents:make_vec_env",
    "qoe_gym.dash:parallel_env",
    "qoe_gym.evaluation:local_cluster",
    "qoe_gym.traces:load",
    "qoe_gym.traces:load_video",
    "qoe_gym.cli.main:main",
)
CLASSES = (
    "qoe_gym.agents:SetPolicy",
    "qoe_gym.bandwidth:BandwidthAllocation",
    "qoe_gym.bandwidth:BandwidthProblem",
    "qoe_gym.cognitive:CognitiveAllocation",
    "qoe_gym.cognitive:CognitiveProblem",
    "qoe_gym.dash:SlotAllocation",
    "qoe_gym.dash:SlotProblem",
    "qoe_gym.evaluation:Report",
    "qoe_gym.evaluation:WorkerError",
    "qoe_gym.lte:LTEAllocation",
    "qoe_gym.lte:LTEProblem",
    "qoe_gym.ofdm:OFDMAllocation",
    "qoe_gym.ofdm:OFDMProblem",
    "qoe_gym.traces:Trace",
    "qoe_gym.traces:Video",
    # A pickled `EnvSpec`, or one stored as JSON with a data set, names these.
    "qoe_gym.envs.single:QoEEnv",
    "qoe_gym.envs.vector:QoEVectorEnv",
)
_PLAIN = bool | int | float | str | None


def arguments(function):
    """Each argument's name, kind and default; "object" stands for a default that is not plain."""
    found = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        given = [] if default is parameter.empty else [default]
        plain = [value if isinstance(value, _PLAIN) else "object" for value in given]
        found.append([parameter.name, parameter.kind.name, *plain])
    return found


def members(cls):
    """The public attributes that the package gives a class."""
    names = {field.name for field in dataclasses.fields(cls)} if hasattr(cls, _FIELDS) else set()
    for base in cls.__mro__:
        if base.__module__.startswith("qoe_gym"):
            names.update(vars(base))
    return sorted(name for name in names if not name.startswith("_"))


_FIELDS = "__dataclass_fields__"


def signatures():
    found = {path: arguments(pkgutil.resolve_name(path)) for path in FUNCTIONS}
    for path in CLASSES:
        cls = pkgutil.resolve_name(path)
        if not issubclass(cls, Exception) and not path.endswith(":SetPolicy"):
            found[path] = arguments(cls)
        for name in members(cls):
            if inspect.isfunction(method := getattr(cls, name, None)):
                found[f"{path}.{name}"] = arguments(method)
    return found


def attributes():
    return {path: members(pkgutil.resolve_name(path)) for path in CLASSES}


def flags():
    """For each command, the default of each flag and argument."""
    group = typer.main.get_command(app)
    return {
        name: {
            flag: parameter.default if isinstance(parameter.default, _PLAIN) else "object"
            for parameter in command.params
            for flag in parameter.opts
        }
        for name, command in {"": group, **group.commands}.items()
    }


def options(name):
    return gym.make(f"qoe_gym/{name}").unwrapped.config.model_dump(mode="json")
