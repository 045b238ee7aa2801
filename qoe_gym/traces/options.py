"""What a user can tell the readers that a file does not."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictInt,
    StrictStr,
    ValidationError,
    model_validator,
)

from qoe_gym.options.names import unknown_name
from qoe_gym.options.text import excerpt
from qoe_gym.traces import units

QUANTITIES = ("snr", "cqi", "throughput")


def _unit(parse: Callable[[str], str | None], names: Iterable[str]) -> AfterValidator:
    def check(text: str) -> str:
        if unit := parse(text):
            return unit
        raise ValueError(f"must be one of {', '.join(names)}")

    return AfterValidator(check)


_Column = StrictStr | Annotated[StrictInt, Field(ge=1)] | None
_Seconds = Annotated[float, Field(ge=1e-3, le=1e9)]
_Bitrate = Annotated[float, Field(ge=1, le=1e13)]
_AS_LIST = BeforeValidator(lambda value: [value] if isinstance(value, Real) else value)
_LOWER_CASE = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)


class _Options(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    encoding: str | None = Field(
        default=None, description="A codec such as `cp1251`, for a file with no byte-order mark."
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark: `.` or `,`."
    )
    skip_lines: Annotated[int, Field(ge=0, le=1_000_000)] = Field(
        default=0, description="Lines to drop from the top, where a title looks like data."
    )


class TraceOptions(_Options):
    """A column is given by its name, or by its position counted from 1."""

    quantity: Annotated[Literal["snr", "cqi", "throughput"], _LOWER_CASE] | None = Field(
        default=None, description="Which to read: `snr`, `cqi` or `throughput`."
    )
    time_column: _Column = Field(
        default=None, description="The time column's name, or its position from 1."
    )
    snr_column: _Column = Field(default=None, description="Likewise for the SNR.")
    cqi_column: _Column = Field(default=None, description="Likewise for the CQI.")
    throughput_column: _Column = Field(default=None, description="Likewise for the throughput.")
    user_column: _Column = Field(default=None, description="Likewise for the user.")
    session_column: _Column = Field(default=None, description="Likewise for the session.")
    step_s: Annotated[float, Field(ge=1e-6, le=1e6)] | None = Field(
        default=None, description="The time from row to row, in a file with no time column."
    )
    time_unit: Annotated[str, _unit(units.time_unit, units.SECONDS_PER_UNIT)] | None = Field(
        default=None,
        description="`s`, `ms`, `us`, `ns`, `min`, `h`, or `day` for a spreadsheet's serial dates.",
    )
    throughput_unit: Annotated[str, _unit(units.throughput_unit, units.BPS_PER_UNIT)] | None = (
        Field(
            default=None,
            description="One of `bit/s`, `kbit/s`, `Mbit/s` and `Gbit/s`, the same with `byte`, or "
            "`kbps` and the like.",
        )
    )
    snr_unit: Annotated[str, _unit(units.snr_unit, ["dB", "linear"])] | None = Field(
        default=None, description="`dB` or `linear`. An SNR with no unit is in dB."
    )
    time_format: str | None = Field(
        default=None,
        description="The spelling of dates, in `strptime` codes such as `%d/%m/%Y %H:%M:%S`.",
    )
    stamps: Literal["start", "end"] | None = Field(
        default=None, description="Which end of its interval a row's time marks: `start` or `end`."
    )
    max_gap_s: _Seconds | None = Field(
        default=None,
        description="The longest that one row lasts; the rest of a gap is cut out. It replaces "
        "the rule for several recordings in one file.",
    )
    bin_s: _Seconds = Field(default=1.0, description="The length of Mahimahi's bins.")
    link_bandwidth_hz: Annotated[float, Field(ge=1e3, le=1e11)] = Field(
        default=5e6, description="The bandwidth B by which a throughput is converted to an SNR."
    )

    def column(self, role: str) -> str | int | None:
        return getattr(self, f"{role}_column")

    @property
    def named_quantities(self) -> list[str]:
        return [quantity for quantity in QUANTITIES if self.column(quantity) is not None]

    @property
    def chosen_quantity(self) -> str | None:
        return self.quantity or next(iter(self.named_quantities), None)

    @model_validator(mode="after")
    def _one_quantity(self) -> Self:
        named = self.named_quantities
        if named and (self.quantity not in named if self.quantity else len(named) > 1):
            columns = " and ".join(f"{quantity}_column" for quantity in named)
            raise ValueError(f"with {columns}, set quantity to {' or '.join(named)}")
        return self


class VideoOptions(_Options):
    segment_s: _Seconds | None = Field(
        default=None,
        description="For a file with no segment length: chunk sizes, a master playlist alone, or "
        "a manifest with only `SegmentBase`.",
    )
    duration_s: _Seconds | None = Field(
        default=None,
        description="For a live manifest or playlist, or a master playlist alone. It also "
        "shortens any video.",
    )
    period: Annotated[int, Field(ge=1)] | None = Field(
        default=None, description="Picks among periods with different ladders, counted from 1."
    )
    codec: str | None = Field(
        default=None,
        description="Picks among ladders in several codecs, such as `h264` and `h265`.",
    )
    bitrates_bps: Annotated[tuple[_Bitrate, ...], Field(min_length=1), _AS_LIST] | None = Field(
        default=None, description="The ladder of chunk sizes, or of a media playlist with no sizes."
    )
    size_unit: Annotated[str, _unit(units.size_unit, units.BITS_PER_UNIT)] | None = Field(
        default=None,
        description="For chunk sizes that are not in bytes, or `SegmentSize` with no `scale`: "
        "`bit`, `kbit`, `byte` and the like.",
    )


Options = TypeVar("Options", bound=_Options)


def checked_options(kind: type[Options], options: Mapping[str, Any]) -> Options:
    if not isinstance(options, Mapping):
        raise ValueError(f"reading options must be a mapping, got {excerpt(options)}")
    for name in options:
        if name not in kind.model_fields:
            raise unknown_name("reading option", name, kind.model_fields)
    try:
        return kind(**options)
    except ValidationError as error:
        first = error.errors()[0]
        reason = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if not first["loc"]:
            raise ValueError(reason) from None
        name = str(first["loc"][0])
        if name.endswith("_column"):
            reason = "must be a column's name, or its position from 1"
        raise ValueError(f"{name} {reason}, got {excerpt(options[name])}") from None
