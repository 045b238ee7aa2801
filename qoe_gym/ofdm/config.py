"""The options of the OFDM environments."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from qoe_gym.kernels.arrays import Floats
from qoe_gym.mos.web import tcp_web_mos, web_mos
from qoe_gym.options.config import (
    MOBILE_SLOTS,
    MOBILE_V1,
    SET_BY_TRACES,
    SNAPSHOT_V1,
    NoiseW,
    PowerW,
    SlotConfig,
    SubchannelCount,
    SubchannelHz,
    unused_if,
)

# Section IV's pages, by the number of users.
_PAGE_KILOBYTES = {
    4: (30, 100, 320, 500),
    6: (30, 100, 200, 320, 500, 1000),
    8: (18, 30, 100, 200, 320, 320, 500, 1000),
    10: (18, 30, 50, 100, 200, 320, 320, 500, 650, 1000),
}
_MOS_MODELS: dict[str, Callable[..., Floats]] = {"web": web_mos, "tcp": tcp_web_mos}

MOBILE_DEFAULTS = {**MOBILE_SLOTS}
V1_DEFAULTS = {**SNAPSHOT_V1}
MOBILE_V1_DEFAULTS = {**MOBILE_DEFAULTS, **MOBILE_V1}


class OFDMConfig(SlotConfig):
    n_subchannels: SubchannelCount = 256
    subchannel_hz: SubchannelHz = Field(15e3, description="Width of a subchannel (ours).")
    power_w: PowerW = 1.0
    noise_w: NoiseW = 1e-13
    page_bits: tuple[Annotated[float, Field(ge=1, le=1e15)], ...] | None = Field(
        None,
        description="Each user's page size. None: the paper's lists of 18 to 1,000 kB for 4, 6, 8 "
        "and 10 users; other counts cycle through the longest.",
    )
    mos_model: Literal["web", "tcp"] | Callable[..., Any] = Field(
        "web",
        description="'web' is eq. 6. 'tcp' is eq. 5, with our choice of a 10 ms round trip and "
        "1,460-byte segments. Or a function (rate_bps, page_bits) -> MOS that "
        "broadcasts and increases with the rate.",
    )

    @model_validator(mode="after")
    def _one_page_each(self) -> Self:
        if self.page_bits is not None and len(self.page_bits) != self.n_users:
            raise ValueError(
                f"page_bits has {len(self.page_bits)} entries, but n_users is {self.n_users}"
            )
        return self

    @property
    def cell_entries(self) -> int:
        return self.n_users * self.n_subchannels

    @property
    def even_power_w(self) -> float:
        return self.power_w / self.n_subchannels

    def unused_options(self) -> dict[str, str]:
        return super().unused_options() | unused_if(
            self.traces, SET_BY_TRACES, "power_w", "noise_w"
        )

    def pages(self) -> Floats:
        """Each user's page size in bits."""
        if self.page_bits is not None:
            return np.array(self.page_bits)
        kilobytes = _PAGE_KILOBYTES.get(self.n_users, _PAGE_KILOBYTES[10])
        return np.resize(kilobytes, self.n_users) * 8e3

    def mos_function(self) -> Callable[..., Floats]:
        return _MOS_MODELS[self.mos_model] if isinstance(self.mos_model, str) else self.mos_model
