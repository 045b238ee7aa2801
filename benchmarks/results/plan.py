"""What is trained and measured for each id."""

from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
WORK = ROOT / "runs" / "results"
SEEDS = (0, 1, 2)
OURS, ZOO, PPO = "zoo recipe", "zoo", "stock PPO"
# Steps for SB3's algorithms with no argument. A step of SAC costs as much as 25 of PPO.
STOCK_STEPS = {"PPO": 200_000, "A2C": 30_000, "SAC": 5_000}


@dataclass(frozen=True)
class Plan:
    """`rival` is the baseline that stock agents' shares are taken of."""

    task: str
    rival: str
    episodes: int
    transfer_episodes: int

    @property
    def name(self) -> str:
        return f"{self.task}-v1"

    @property
    def former(self) -> str:
        return f"{self.task}-v0"

    @property
    def folder(self) -> Path:
        return WORK / self.name

    def run_folder(self, seed: int) -> Path:
        return self.folder / "zoo" / f"seed{seed}"

    def stock_file(self, algorithm: str) -> Path:
        return self.folder / algorithm.lower() / "seed0.zip"

    def arguments(self, seed: int) -> list[str]:
        """Of `qoe-gym`, without `--out`."""
        return ["train", self.name, "--seed", str(seed)]


PLANS = (
    Plan("OFDM", "joint", 1000, 200),
    Plan("CognitiveRadio", "joint", 1000, 200),
    Plan("Bandwidth", "opt", 1000, 200),
    Plan("MultiServiceLTE", "rmec", 1000, 200),
    Plan("DASH", "bsop+udra", 12, 3),
    Plan("DASHClient", "mpc", 30, 6),
    Plan("OFDMMobile", "gradient", 100, 10),
    Plan("CognitiveRadioMobile", "gradient", 100, 10),
    Plan("BandwidthMobile", "gradient", 100, 30),
    Plan("MultiServiceLTEMobile", "gradient", 100, 30),
    Plan("DASHMobile", "gradient", 20, 4),
)
