"""A video as its chunks' sizes: one file for each rung, as Pensieve and Comyco keep them.

The files are in the folder itself, or in its `size` subfolder beside a `vmaf` one. One table
with a column for each rung does as well.
"""

import re
from pathlib import Path

import numpy as np

from qoe_gym.kernels.arrays import Floats
from qoe_gym.options.text import TextFile, UnusableFileError, warn
from qoe_gym.traces.opening import open_file
from qoe_gym.traces.options import TraceOptions, VideoOptions
from qoe_gym.traces.table.cells import Table
from qoe_gym.traces.table.header import Header
from qoe_gym.traces.table.numbers import is_number
from qoe_gym.traces.units import BITS_PER_UNIT
from qoe_gym.traces.video import MAX_BITRATES, MAX_VIDEO_BYTES, Video, cut_video

_MAX_FILES = 2 * MAX_BITRATES
# Encoders miss their bitrate by less than this factor, and a wrong unit by more.
_USUAL_MISS = 3.0
_THOUSANDS = re.compile(r"\d{1,3}(\.\d{3})+")
_PENSIEVE_BPS = (300e3, 750e3, 1200e3, 1850e3, 2850e3, 4300e3)
_PENSIEVE_S = 4.0


def read_folder(folder: Path, options: VideoOptions) -> Video:
    notes: list[str] = []
    sizes = _read_rungs(_subfolder(folder, "sizes?") or folder, "size", options, notes)
    vmaf_folder = _subfolder(folder, "vmaf")
    vmaf = _read_vmaf(vmaf_folder, sizes, options, notes) if vmaf_folder else None
    return _video(str(folder), np.column_stack(list(sizes.values())), vmaf, options, notes)


def read_size_table(file: TextFile, options: VideoOptions) -> Video:
    """The columns may be in any order."""
    table, columns = _open_table(file, options)
    sizes = np.column_stack([_checked(table, column, "size") for column in columns])
    return _video(file.name, sizes[:, sizes.mean(axis=0).argsort()], None, options, table.notes)


def _video(
    name: str, sizes: Floats, vmaf: Floats | None, options: VideoOptions, notes: list[str]
) -> Video:
    bits = sizes * BITS_PER_UNIT[options.size_unit or "byte"]
    if (
        options.bitrates_bps is None
        and options.segment_s in (None, _PENSIEVE_S)
        and _is_pensieves(bits)
    ):
        options = options.model_copy(
            update={"bitrates_bps": _PENSIEVE_BPS, "segment_s": _PENSIEVE_S}
        )
        notes.append("the sizes fit Pensieve's ladder and its chunks of 4 s, which are assumed")
    if options.bitrates_bps is None or options.segment_s is None:
        raise UnusableFileError(
            f"{name}: holds the sizes of {len(bits):,} chunks in {bits.shape[1]} rungs, which say "
            "neither the bitrates nor a chunk's length; set bitrates_bps and segment_s"
        )
    if len(options.bitrates_bps) != bits.shape[1]:
        reason = f"bitrates_bps has {len(options.bitrates_bps)} values for {bits.shape[1]} rungs"
        raise ValueError("; ".join([reason, *notes]))
    bitrates_bps = np.sort(options.bitrates_bps)
    means_bps = bits.mean(axis=0) / options.segment_s
    rung = int(np.abs(np.log(means_bps / bitrates_bps)).argmax())
    if not 1 / _USUAL_MISS < means_bps[rung] / bitrates_bps[rung] < _USUAL_MISS:
        doubt = (
            f"the chunks of the rung of {bitrates_bps[rung]:,.0f} bit/s average "
            f"{means_bps[rung]:,.0f} bit/s; check bitrates_bps, segment_s and size_unit"
        )
        warn(name, doubt, notes)
    return cut_video(
        options.duration_s, len(bits), options.segment_s, bitrates_bps=bitrates_bps,
        segment_bits=bits, vmaf=vmaf, format="chunk sizes", notes=tuple(notes),
    )  # fmt: skip


def _is_pensieves(bits: Floats) -> bool:
    expected = _PENSIEVE_S * np.array(_PENSIEVE_BPS)
    return bits.shape[1] == len(expected) and np.allclose(bits.mean(axis=0), expected, rtol=0.05)


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise ValueError(f"{folder}: cannot be read: {error.strerror}") from None


def _subfolder(folder: Path, pattern: str) -> Path | None:
    named = (path for path in _entries(folder) if re.fullmatch(pattern, path.name.lower()))
    return next((path for path in named if path.is_dir()), None)


def _read_rungs(
    folder: Path, what: str, options: VideoOptions, notes: list[str]
) -> dict[str, Floats]:
    """Each file's numbers, by ascending mean: some count their rungs upwards, others downwards."""
    paths = [path for path in _entries(folder) if not path.is_dir()]
    if len(paths) > _MAX_FILES:
        raise UnusableFileError(f"{folder}: has {len(paths):,} files; the limit is {_MAX_FILES}")
    rungs, reasons = {}, []
    for path in paths:
        try:
            rungs[path.name] = _read_column(path, what, options)
        except UnusableFileError as error:
            reasons.append(str(error))
    if not rungs:
        raise UnusableFileError(
            f"{folder}: expected one file for each rung, with a chunk's {what} in each row"
            + "".join(f"\n  {reason}" for reason in reasons[:3])
        )
    notes += (f"skipped {reason}" for reason in reasons)
    shortest, *_, longest = sorted([*rungs, *rungs], key=lambda name: len(rungs[name]))
    if len(rungs[shortest]) != len(rungs[longest]):
        raise ValueError(
            f"{folder}: every rung needs the same chunks, but {shortest!r} has "
            f"{len(rungs[shortest]):,} and {longest!r} has {len(rungs[longest]):,}"
        )
    rungs = dict(sorted(rungs.items(), key=lambda rung: rung[1].mean()))
    notes.append(f"{what} files, from the lowest mean: {', '.join(map(repr, rungs))}")
    return rungs


def _read_column(path: Path, what: str, options: VideoOptions) -> Floats:
    file = open_file(path, MAX_VIDEO_BYTES, options.encoding)
    table, columns = _open_table(file, options)
    if len(columns) > 1:
        raise file.unusable(f"has {len(columns)} columns of numbers, not one")
    return _checked(table, columns[0], what)


def _open_table(file: TextFile, options: VideoOptions) -> tuple[Table, list[int]]:
    """A table and its columns of numbers, without one that only counts the chunks."""
    header = Header(file, TraceOptions(decimal=options.decimal, skip_lines=options.skip_lines))
    table = Table(header, range(header.width))
    columns = [column for column in range(header.width) if any(map(is_number, table.texts(column)))]
    if not columns:
        raise file.unusable("has no column of numbers")
    return table, columns[1:] if len(columns) > 1 and _counts_rows(table) else columns


def _counts_rows(table: Table) -> bool:
    """Whether the first column numbers the chunks, from 0 or 1."""
    counts = np.arange(len(table) + 1).astype(str)
    return any(table.texts(0).tolist() == run.tolist() for run in (counts[:-1], counts[1:]))


def _checked(table: Table, column: int, what: str) -> Floats:
    values = table.numbers(column)
    if what == "size":
        if not table.layout.decimal and all(map(_THOUSANDS.fullmatch, table.texts(column))):
            raise table.file.unusable(
                f"{table.label(column)} may have decimals or thousands; set decimal to '.' or ','"
            )
        table.refuse(column, (values <= 0) | (values > 1e15), "is not a chunk's size")
    else:
        table.refuse(column, (values < 0) | (values > 100), "is not a VMAF from 0 to 100")
    return values


def _read_vmaf(
    folder: Path, sizes: dict[str, Floats], options: VideoOptions, notes: list[str]
) -> Floats:
    scores = _read_rungs(folder, "VMAF", options, notes)
    vmaf = np.column_stack(
        [scores[name] for name in (sizes if scores.keys() == sizes.keys() else scores)]
    )
    n_chunks = len(next(iter(sizes.values())))
    if vmaf.shape != (n_chunks, len(sizes)):
        raise ValueError(
            f"{folder}: has {len(vmaf):,} chunks in {len(scores)} rungs, but the sizes have "
            f"{n_chunks:,} in {len(sizes)}"
        )
    numbers = [int(found[-1]) for name in scores if (found := re.findall(r"\d{1,9}", name))]
    if scores.keys() == sizes.keys():
        notes[-1] = "VMAF files were matched to the size files by name"
    elif numbers not in (sorted(numbers), sorted(numbers, reverse=True)):
        doubt = "the files' means do not follow their numbers; give them the size files' names"
        warn(str(folder), doubt, notes)
    return vmaf
