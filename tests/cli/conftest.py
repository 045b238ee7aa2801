from typing import NamedTuple

import pytest

from qoe_gym.cli.main import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command line, given without quoting, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run_command(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        return Outcome(ended.value.code, *capsys.readouterr())

    return run_command
