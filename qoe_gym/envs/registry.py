"""Every environment id, and how to build its simulator. Systems are imported on first use."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

from qoe_gym.options.names import unknown_name

if TYPE_CHECKING:
    from qoe_gym.options.config import Config
    from qoe_gym.simulation.simulator import Simulator

NAMESPACE = "qoe_gym"


@dataclass(frozen=True)
class Entry:
    """`simulator` is in `qoe_gym.<system>.simulator`, and `defaults` in its `config` module."""

    name: str
    system: str
    simulator: str
    summary: str
    defaults: str | None = None

    @property
    def env_id(self) -> str:
        return f"{NAMESPACE}/{self.name}"

    @property
    def simulator_class(self) -> type["Simulator"]:
        return getattr(import_module(f"qoe_gym.{self.system}.simulator"), self.simulator)

    def config(self, options: Mapping[str, Any]) -> "Config":
        """This id's defaults under `options`, validated."""
        module = import_module(f"qoe_gym.{self.system}.config")
        defaults = getattr(module, self.defaults) if self.defaults else {}
        return self.simulator_class.config_class.from_options({**defaults, **options})

    def build(self, options: Mapping[str, Any], n_cells: int = 1) -> "Simulator":
        return self.simulator_class(self.config(options), n_cells)


def _family(name: str, system: str, simulator: str, summary: str) -> tuple[Entry, ...]:
    """A paper's setting and its Mobile variant, in both versions."""
    mobile = f"{name}, moving users"
    return (
        Entry(f"{name}-v1", system, simulator, summary, "V1_DEFAULTS"),
        Entry(f"{name}Mobile-v1", system, simulator, mobile, "MOBILE_V1_DEFAULTS"),
        Entry(f"{name}-v0", system, simulator, summary),
        Entry(f"{name}Mobile-v0", system, simulator, mobile, "MOBILE_DEFAULTS"),
    )


_CLIENT = ("dash", "DASHClientSimulator", "one viewer's bitrate, chunk by chunk")
ENTRIES = (
    *_family("OFDM", "ofdm", "OFDMSimulator", "subchannels and power for the lowest web MOS"),
    *_family(
        "CognitiveRadio",
        "cognitive",
        "CognitiveSimulator",
        "subchannels and power for the mean MOS, under interference limits",
    ),
    *_family(
        "Bandwidth", "bandwidth", "BandwidthSimulator", "bandwidth and modulation under IQX models"
    ),
    *_family(
        "MultiServiceLTE",
        "lte",
        "LTESimulator",
        "resource blocks for rate, under plans' MOS quotas",
    ),
    *_family("DASH", "dash", "DASHSimulator", "OFDMA scheduling and video bitrates together"),
    Entry("DASHClient-v1", *_CLIENT, "CLIENT_V1_DEFAULTS"),
    Entry("DASHClient-v0", *_CLIENT),
    Entry("ABR-v0", "abr", "ABRSimulator", "one viewer's bitrate on a trace: Pensieve's test"),
)


def find(env_id: str) -> Entry:
    """The entry of an id, with or without `qoe_gym/`."""
    name = str(env_id).removeprefix(f"{NAMESPACE}:").removeprefix(f"{NAMESPACE}/")
    for entry in ENTRIES:
        if entry.name == name:
            return entry
    raise unknown_name("environment", name, (entry.name for entry in ENTRIES))


def register_all() -> None:
    for entry in ENTRIES:
        gymnasium.register(
            entry.env_id,
            entry_point="qoe_gym.envs.single:QoEEnv",
            vector_entry_point="qoe_gym.envs.vector:QoEVectorEnv",
            kwargs={"env_id": entry.env_id},
            # The environments check order and actions themselves, and wrappers cost time.
            order_enforce=False,
            disable_env_checker=True,
        )
