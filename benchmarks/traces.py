"""Time and memory to load long traces. Run: python benchmarks/traces.py"""

import json
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

from qoe_gym.traces import load

ROWS = 1_000_000


def _values(n_rows: int) -> list[float]:
    return np.random.default_rng(0).uniform(0.1, 30.0, n_rows).round(5).tolist()


def two_columns(n_rows: int) -> str:
    return "".join(f"{row / 2}\t{value}\n" for row, value in enumerate(_values(n_rows)))


def users_with_decimal_commas(n_rows: int) -> str:
    rows = (f"{row // 10};ue{row % 10};{value}\n" for row, value in enumerate(_values(n_rows)))
    return "time_s;user;snr_db\n" + "".join(rows).replace(".", ",")


def gnettrack(n_rows: int) -> str:
    stamps = np.datetime_as_string(np.datetime64("2020-02-01T00:00:00") + np.arange(n_rows))
    spelling = str.maketrans("-T:", "._.")
    rows = (
        f"{stamp.translate(spelling)},-8.5,51.9,A,LTE,-102,{value:.0f},7,{value * 900:.0f},D\n"
        for stamp, value in zip(stamps.tolist(), _values(n_rows), strict=True)
    )
    names = "Timestamp,Longitude,Latitude,Operatorname,NetworkMode,RSRP,SNR,CQI,DL_bitrate,State"
    return f"{names}\n" + "".join(rows)


def mahimahi(n_rows: int) -> str:
    return "\n".join(map(str, range(n_rows)))


def sabre_network(n_rows: int) -> str:
    return json.dumps([{"duration_ms": 1000, "bandwidth_kbps": v} for v in _values(n_rows)])


def seconds_to_load(path: Path) -> float:
    start = time.process_time()
    load(path)
    return time.process_time() - start


def peak_bytes_to_load(path: Path) -> int:
    tracemalloc.start()
    load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure(name: str, make_text: Callable[[int], str], folder: Path) -> None:
    paths = {n_rows: folder / str(n_rows) for n_rows in (ROWS // 200, ROWS // 20, ROWS // 10, ROWS)}
    for n_rows, path in paths.items():
        path.write_text(make_text(n_rows))
    load(paths[ROWS // 200])  # Imports are not part of the cost.
    # The short file is read around the long one, so that a slow spell hits them alike.
    times_s = [seconds_to_load(paths[n]) for n in [ROWS // 10] * 5 + [ROWS] + [ROWS // 10] * 5]
    whole_s = times_s.pop(5)
    tenth_s = sum(times_s) / len(times_s)
    # Tracing allocations is slow, so memory is compared on shorter files.
    growth = peak_bytes_to_load(paths[ROWS // 20]) / peak_bytes_to_load(paths[ROWS // 200])
    print(f"| {name} | {whole_s:.1f} | {whole_s / tenth_s:.1f} | {growth:.1f} |")


def main() -> None:
    print("| format | CPU s for a million rows | 10× rows: time | 10× rows: memory |")
    print("|---|---:|---:|---:|")
    formats = {
        "two columns": two_columns,
        "ten users, decimal commas": users_with_decimal_commas,
        "G-NetTrack": gnettrack,
        "Mahimahi": mahimahi,
        "Sabre JSON": sabre_network,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, make_text in formats.items():
            measure(name, make_text, Path(folder))


if __name__ == "__main__":
    main()
