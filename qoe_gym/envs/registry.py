"""Every environment id, and how to build its simulator. Systems are imported on first use."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, Self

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

    @property
    def root(self) -> "Entry":
        """The id whose recipes, zoo agents and searched baselines serve this one."""
        return self

    @property
    def lineage(self) -> tuple["Entry", ...]:
        """`root`, then each id on the way from it to this one."""
        return (self,)

    @property
    def own_options(self) -> dict[str, Any]:
        """What registrations have laid over the defaults of `root`."""
        return {}

    @property
    def reference(self) -> str:
        """How a new command line names this id."""
        return self.name

    @property
    def view(self) -> Any:
        """It has `describe(simulator, cell)` and `draw(figure, simulator, cell)`."""
        return import_module(f"qoe_gym.{self.system}.view")

    def config(self, options: Mapping[str, Any]) -> "Config":
        """This id's defaults under `options`, validated."""
        defaults = {}
        if self.defaults:
            defaults = getattr(import_module(f"qoe_gym.{self.system}.config"), self.defaults)
        return self.simulator_class.config_class.from_options(
            {**defaults, **self.own_options, **options}
        )

    def build(self, options: Mapping[str, Any], n_cells: int = 1) -> "Simulator":
        return self.simulator_class(self.config(options), n_cells)


@dataclass(frozen=True, kw_only=True)
class OwnEntry(Entry):
    """A user's id. `system` and `defaults` are its base's; without a base, `system` is empty."""

    base: Entry | None
    own_simulator: type["Simulator"] | None
    options: Mapping[str, Any] = field(hash=False)
    bound: Callable[[Any], float] | None = field(hash=False)
    # Importing this registers the id. None for a script or a notebook.
    module: str | None

    @property
    def env_id(self) -> str:
        return self.name

    @property
    def simulator_class(self) -> type["Simulator"]:
        return self.own_simulator or super().simulator_class

    @property
    def root(self) -> Entry:
        return self.lineage[0]

    @property
    def lineage(self) -> tuple[Entry, ...]:
        return (*(self.base.lineage if self.base else ()), self)

    @property
    def own_options(self) -> dict[str, Any]:
        return dict(self.options)

    @property
    def reference(self) -> str:
        return f"{self.module}:{self.name}" if self.module else self.name

    @property
    def view(self) -> Any:
        from qoe_gym.envs.own_view import OwnView

        return OwnView(super().view if self.system else None)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickled environment brings its id along."""
        vars(self).update(state)
        if self.name not in gymnasium.registry:
            add(self)


class OwnBaseline(NamedTuple):
    """The arguments of `baselines.register`."""

    factory: Any
    summary: str
    needs: Mapping[str, Any]
    constants: Mapping[str, Any]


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
    Entry("NRCell-v0", "nr", "NRCellSimulator", "users' weights in a 5G cell with five services"),
    Entry("NRNetwork-v0", "nr", "NRNetworkSimulator", "weights and powers in several 5G cells"),
    Entry("NRSlicing-v0", "nr", "NRSlicingSimulator", "services' shares and rules in a 5G cell"),
)

# Users' ids, and for any id the baselines that users gave it, by name.
own_entries: dict[str, OwnEntry] = {}
own_baselines: dict[str, dict[str, OwnBaseline]] = {}
# In a worker: why an id's registrations did not arrive.
undelivered: dict[str, str] = {}

HOW_TO_IMPORT = (
    "import the module that registers it first; on the command line, write MODULE:ID as ENV"
)


def entries() -> list[Entry]:
    return [*ENTRIES, *own_entries.values()]


def find(env_id: str) -> Entry:
    """The entry of an id, ours with or without `qoe_gym/`.

    It imports nothing, not even for `module:id`, so it may be given ids from stored files.
    """
    name = str(env_id).rpartition(":")[2].removeprefix(f"{NAMESPACE}/")
    for entry in entries():
        if entry.name == name:
            return entry
    if name in undelivered:
        raise ValueError(undelivered[name])
    error = unknown_name("environment", name, (entry.name for entry in entries()))
    raise ValueError(f"{error} (If it is your own, {HOW_TO_IMPORT}.)") if "/" in name else error


def add(entry: OwnEntry) -> None:
    gymnasium.registry.pop(entry.env_id, None)
    _tell_gymnasium(entry)
    own_entries[entry.env_id] = entry


def register_all() -> None:
    for entry in ENTRIES:
        _tell_gymnasium(entry)


def _tell_gymnasium(entry: Entry) -> None:
    gymnasium.register(
        entry.env_id,
        entry_point="qoe_gym.envs.single:QoEEnv",
        vector_entry_point="qoe_gym.envs.vector:QoEVectorEnv",
        kwargs={"env_id": entry.env_id},
        # The environments check order and actions themselves, and wrappers cost time.
        order_enforce=False,
        disable_env_checker=True,
    )
