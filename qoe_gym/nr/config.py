"""The options of the NR ids."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from qoe_gym.nr.link import RESOURCE_BLOCKS
from qoe_gym.nr.qoe import USUAL_BAND_SHARE
from qoe_gym.nr.sites import MAX_CELLS, N_SECTORS
from qoe_gym.nr.state import N_REPORTS, N_SERVICES, SERVICES
from qoe_gym.options.config import Config, UserCount, unused_if

MAX_EPISODE_S = 3600.0
_ENTRIES_PER_USER, _ENTRIES_PER_CELL, _ENTRIES_PER_NETWORK = 600, 800, 4000
_USERS = "Sessions in an episode; about half are under way at a time."

Share = Annotated[float, Field(ge=0, le=1)]
Weight = Annotated[float, Field(ge=0, le=1e6)]


def _option(default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


class NRConfig(Config):
    """One cell amid loaded neighbours."""

    n_users: UserCount = _option(20, _USERS)
    action_mode: Literal["compact", "direct"] = _option(
        "compact", "'direct' also chooses among the named rules, as the baselines do."
    )
    shaped_reward: bool | None = _option(
        None, "False: the reward is the score, and steps are faster. None: in compact mode."
    )
    shaped_yardstick: bool = _option(
        True, "False: the forecasts' changes are paid whole, and each episode is played only once."
    )
    shaped_band_share: float = _option(
        USUAL_BAND_SHARE, "The share of the band on which a forecast counts.", ge=0.01, le=1
    )
    shaped_backlog_price: float = _option(
        0.0, "MOS off a forecast for each second of the band that its downloads need.", ge=0, le=10
    )
    episode_length: int = _option(200, "Steps in an episode.", ge=1, le=10**7)
    slots_per_step: int = _option(100, "Slots for which an action holds.", ge=1, le=1000)

    scenario: Literal["uma", "umi"] = _option("uma", "Urban macro or urban micro.")
    n_sites: Literal[1, 7, 19] = _option(7, "Sites of three cells each, wrapped around.")
    carrier_hz: float = _option(3.5e9, "The carrier's frequency.", ge=0.5e9, le=7.125e9)
    bandwidth_hz: float = _option(20e6, "A channel bandwidth of the numerology.", gt=0, le=1e9)
    numerology: Literal[0, 1] = _option(
        0,
        "0: 15 kHz and slots of 1 ms. 1: 30 kHz and 0.5 ms, which halves steps and sessions "
        "unless `slots_per_step` is doubled.",
    )
    power_w: float | None = _option(
        None, "Of each cell. None: 49 dBm in UMa and 44 in UMi, for each 20 MHz.", ge=1e-12, le=1e6
    )
    neighbour_load: tuple[Share, Share] = _option(
        (0.1, 0.5), "Range of an episode's share of the blocks on which the other cells send."
    )
    indoor_share: Share = _option(0.8, "Share of the users who are drawn indoors.")
    indoor_speed_mps: float = _option(3 / 3.6, "Speed of users indoors.", ge=0, le=40)
    outdoor_speed_mps: float = _option(30 / 3.6, "Speed of users outdoors.", ge=0, le=40)
    fading: Literal["epa", "eva", "etu", "none"] = _option("eva", "A delay profile of TS 36.101.")
    handover_margin_db: float = _option(3.0, "Lead that another cell needs.", ge=0, le=40)

    report_period_s: float = _option(0.005, "Time between a user's CQI reports.", gt=0, le=1)
    report_delay_s: float = _option(
        0.004, "Age of a new report: at least a slot, at most three periods.", ge=0, le=3
    )
    link_gap_db: float = _option(2.5, "SINR for 10% block errors, above Shannon's.", ge=0, le=20)
    target_bler: float = _option(0.1, "The outer loop's target.", ge=0.001, le=0.5)
    max_retransmissions: int = _option(3, "Of a transport block.", ge=0, le=15)

    service_shares: tuple[Weight, Weight, Weight, Weight, Weight] = _option(
        (1.0, 1.0, 1.0, 1.0, 1.0),
        f"Mean mix of {', '.join(SERVICES)}, in any unit. In this order, each with a share first "
        "gets one user, and the others are drawn.",
    )
    mix_spread: float = _option(1.0, "Standard deviation of ln share between crowds.", ge=0, le=5)
    session_share: tuple[Share, Share] = _option(
        (0.3, 0.7), "Range of an episode's session length, as a share of the episode."
    )
    hot_spot_share: Share = _option(0.5, "Share of a crowd that gathers at its hot spot.")
    reading_s: float = _option(5.0, "Mean time from a page to the next request.", ge=1e-3, le=1e6)
    file_bits: float = _option(4e6, "Size of a file.", ge=1, le=1e11)
    files_per_s: float = _option(0.5, "Rate of a user's files, after its first.", ge=0, le=1000)
    voice_budget_s: float = _option(0.08, "A later voice packet is lost.", ge=0.001, le=0.3)
    gaming_bps: float = _option(8e6, "Bitrate of a game, at 60 frames a second.", ge=1e5, le=1e9)
    gaming_budget_s: float = _option(0.015, "A later frame is lost.", ge=0.001, le=0.3)
    client: Literal["bba", "bola", "rm"] = _option("bba", "The rule that picks video bitrates.")
    segment_s: float = _option(1.0, "Length of a chunk of video.", ge=0.1, le=10)
    buffer_chunks: int = _option(5, "Chunks that a player holds.", ge=3, le=30)
    screen: Literal["phone", "pc"] = _option("phone", "On which video is rated.")
    waiting_model: Literal["lin-wang", "g1030-long", "g1030-short"] = _option(
        "lin-wang", "The MOS of a wait for a page or a file."
    )

    @property
    def is_shaped(self) -> bool:
        wanted = self.action_mode == "compact" if self.shaped_reward is None else self.shaped_reward
        return wanted and self.reward is None

    @property
    def n_simulated(self) -> int:
        """The cells that have users."""
        return 1

    @property
    def services(self) -> list[int]:
        """Those that have a user in every episode, so that their MOS has a mean over episodes."""
        offered = [service for service, share in enumerate(self.service_shares) if share]
        return offered[: self.n_users]

    @property
    def slot_s(self) -> float:
        return 1e-3 / 2**self.numerology

    @property
    def n_resource_blocks(self) -> int:
        return RESOURCE_BLOCKS[self.numerology][round(self.bandwidth_hz / 1e6)]

    def slots(self, duration_s: float) -> int:
        return max(round(duration_s / self.slot_s), 1)

    @property
    def cell_entries(self) -> int:
        own = self.n_users * _ENTRIES_PER_USER + self.n_simulated * _ENTRIES_PER_CELL
        return own + _ENTRIES_PER_NETWORK

    def unused_options(self) -> dict[str, str]:
        web, file, voice, gaming, video = (one not in self.services for one in range(N_SERVICES))
        is_whole = self.n_simulated == N_SECTORS * self.n_sites
        shaping = "shaped_yardstick", "shaped_band_share", "shaped_backlog_price"
        absent = "without users of that service"
        return (
            super().unused_options()
            | unused_if(self.reward is not None, "with reward=", "shaped_reward")
            | unused_if(not self.is_shaped, "without the shaped reward", *shaping)
            | unused_if(is_whole, "where every cell has users", "neighbour_load")
            | unused_if(self.indoor_share == 0, "with indoor_share=0", "indoor_speed_mps")
            | unused_if(self.indoor_share == 1, "with indoor_share=1", "outdoor_speed_mps")
            | unused_if(web, absent, "reading_s")
            | unused_if(file, absent, "file_bits", "files_per_s")
            | unused_if(web and file, absent, "waiting_model")
            | unused_if(voice, absent, "voice_budget_s")
            | unused_if(gaming, absent, "gaming_bps", "gaming_budget_s")
            | unused_if(video, absent, "client", "segment_s", "buffer_chunks", "screen")
        )

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        widths = RESOURCE_BLOCKS[self.numerology]
        if self.bandwidth_hz / 1e6 not in widths:
            raise ValueError(
                f"bandwidth_hz must be {', '.join(map(str, widths))} MHz at numerology "
                f"{self.numerology}, got {self.bandwidth_hz:g} Hz"
            )
        if (episode_s := self.episode_length * self.slots_per_step * self.slot_s) > MAX_EPISODE_S:
            raise ValueError(
                f"episode_length and slots_per_step give an episode of {episode_s:,.0f} s; "
                f"the limit is {MAX_EPISODE_S:,.0f} s"
            )
        if self.n_simulated > N_SECTORS * self.n_sites:
            raise ValueError(
                f"n_cells is {self.n_simulated}, but n_sites={self.n_sites} has only "
                f"{N_SECTORS * self.n_sites} cells"
            )
        if self.slots(self.report_delay_s) > (N_REPORTS - 1) * self.slots(self.report_period_s):
            raise ValueError(f"report_delay_s must be at most {N_REPORTS - 1} × report_period_s")
        for name in ("neighbour_load", "session_share"):
            low, high = getattr(self, name)
            if low > high:
                raise ValueError(f"{name} must be (lowest, highest), got ({low:g}, {high:g})")
        if not any(self.service_shares):
            raise ValueError("service_shares must not all be 0")
        return self


class NRNetworkConfig(NRConfig):
    """Several cells, which also set their powers."""

    n_users: UserCount = _option(45, _USERS)
    n_cells: int = _option(
        3, "Cells with users; the first three face each other.", ge=3, le=MAX_CELLS
    )

    @property
    def n_simulated(self) -> int:
        return self.n_cells
