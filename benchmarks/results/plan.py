"""What is trained and measured for each id, and what its agent is asked to achieve."""

from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
WORK = ROOT / "runs" / "results"
SEEDS = (0, 1, 2)
OURS, MLP, ZOO = "ours", "stock MLP", "zoo"


@dataclass(frozen=True)
class Goal:
    """The paired 95% interval of the lead over `rival` lies above 0, or else above -`margin`."""

    rival: str
    margin: float | None = None
    relative: bool = False
    time_share: float | None = None


PAPERS, EVERY, PAIRS = "every paper baseline", "every baseline", "every pair"


@dataclass(frozen=True)
class Plan:
    name: str
    must: tuple[Goal, ...]
    reach: tuple[Goal, ...]
    # Cheap baselines that stand beside the agent at other user counts.
    rivals: tuple[str, ...]
    imitate: str | None = None
    episodes: int = 200
    transfer_episodes: int = 50

    @property
    def folder(self) -> Path:
        return WORK / self.name

    def run_folder(self, method: str, seed: int) -> Path:
        return self.folder / method.split()[-1].lower() / f"seed{seed}"

    def arguments(self, method: str, seed: int) -> list[str]:
        """Of `qoe-gym`, without `--out`."""
        arguments = ["train", self.name, "--seed", str(seed)]
        if method == MLP:
            return [*arguments, "--network", "mlp"]
        return [*arguments, "--imitate", self.imitate] if self.imitate else arguments


def _beat(*rivals: str) -> tuple[Goal, ...]:
    return tuple(Goal(rival) for rival in rivals)


_MOBILE = (_beat(PAPERS, "proportional-fair"), _beat(EVERY))

PLANS = (
    Plan(
        "OFDM-v0",
        (*_beat("lin-wang", "equal-power"), Goal("max-min-mos", 0.05)),
        _beat("max-min-mos"),
        ("max-min-mos",),
        imitate="joint",
    ),
    Plan(
        "CognitiveRadio-v0",
        (*_beat("max-throughput"), Goal("dai-wang", 0.03)),
        _beat("dai-wang"),
        ("dai-wang",),
    ),
    Plan(
        "Bandwidth-v0", _beat("ra-ba"), (Goal("opt", 0.01, relative=True),), ("ra-ba",),
        imitate="opt",
    ),
    Plan(
        "MultiServiceLTE-v0", _beat("raises"), (Goal("rmec", 0.0, time_share=0.1),), ("raises",),
        imitate="hardest-first",
    ),
    Plan(
        "DASH-v0", _beat("bsop+udra", "pwf+rm"), _beat(PAIRS), ("bsop+udra",), "bsop+udra",
        episodes=50, transfer_episodes=10,
    ),
    Plan(
        "DASHClient-v0", _beat("rm", "bba", "bola"), _beat("udra", "mpc"), ("mpc",), "mpc",
        episodes=50, transfer_episodes=10,
    ),
    Plan("OFDMMobile-v0", *_MOBILE, ("gradient",), imitate="gradient", transfer_episodes=20),
    Plan(
        "CognitiveRadioMobile-v0", *_MOBILE, ("gradient",), imitate="gradient", transfer_episodes=20
    ),
    Plan("BandwidthMobile-v0", *_MOBILE, ("gradient",), imitate="gradient"),
    Plan("MultiServiceLTEMobile-v0", *_MOBILE, ("gradient",), imitate="hardest-first"),
    Plan("DASHMobile-v0", *_MOBILE, ("gradient",), "gradient", episodes=50, transfer_episodes=10),
)  # fmt: skip
