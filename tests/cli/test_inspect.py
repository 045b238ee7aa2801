import json

import pytest
import typer
from PIL import Image
from typer.testing import CliRunner

from qoe_gym.cli.inspect import inspect


def test_a_trace_is_described(write):
    app = typer.Typer()
    app.command()(inspect)
    path = write("My drive\ntime,snr\n0,10\n1000,-\n2000,40\n")
    output = CliRunner().invoke(app, [str(path), "--set", "time_unit=ms"]).output
    for fact in ("table", "'time' in ms", "3 s", "20 dB", "no value, skipped: 1", "'My drive'"):
        assert fact in output


def test_users_text_stays_text_in_the_plot_and_on_the_terminal(write, tmp_path, capsys):
    users = [r"$\frac$", "\x1b[31m"]
    rows = "".join(f"{time},{user},{time}\n" for time in range(3) for user in users)
    inspect(write("time,user,snr\n" + rows, "$^$.csv"), plot=tmp_path / "plot.png")
    assert "\x1b" not in capsys.readouterr().out
    with Image.open(tmp_path / "plot.png") as image:
        assert image.format == "PNG"


def test_a_video_is_described(write, tmp_path, capsys):
    movie = {"segment_duration_ms": 2000, "bitrates_kbps": [5], "segment_sizes_bits": [[8000]] * 3}
    inspect(write(json.dumps(movie)), plot=tmp_path / "plot.svg")
    output = capsys.readouterr().out
    assert "6 s, in 3 segments of 2 s" in output
    assert "means of 4 kbit/s" in output
    assert "<svg" in (tmp_path / "plot.svg").read_text()


def test_mistakes_raise_value_error(write):
    path = write("0 1\n1 2\n", "trace.png")
    with pytest.raises(ValueError, match="unknown reading option 'path'"):
        inspect(path, ["path=x"])
    with pytest.raises(ValueError, match=r"ends in \.png"):
        inspect(path, plot=path.with_suffix(".txt"))
    with pytest.raises(ValueError, match="overwrite"):
        inspect(path, plot=path)
    assert path.read_text() == "0 1\n1 2\n"


def test_a_folder_of_traces_is_listed(write, tmp_path, capsys):
    write("0 0\n1 2\n2 2\n", "logs/a")
    write("0 0\n1 8\n", "logs/sub/b")
    write("time,snr\n0,7\n1,-\n2,7\n", "logs/c")
    write("Three drives.", "logs/README")
    with pytest.warns(UserWarning, match="skipped 1 of 4"):
        inspect(tmp_path / "logs", plot=tmp_path / "plot.svg")
    output = capsys.readouterr().out
    for fact in ("3 in 3 files, 6 s", "4 Mbit/s (", "7 dB (", "'sub/b'", "no value, skipped: 1"):
        assert fact in output


def test_a_folder_of_chunk_sizes_is_a_video(write, tmp_path, capsys):
    write("1200\n800\n1000\n", "0")
    with pytest.raises(ValueError, match=r"As a video.*set bitrates_bps and segment_s"):
        inspect(tmp_path)
    inspect(tmp_path, ["bitrates_bps=[4000]", "segment_s=2"])
    assert "6 s, in 3 segments of 2 s" in capsys.readouterr().out
