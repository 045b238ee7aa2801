import pytest

from qoe_gym.baselines import stored


@pytest.fixture
def nothing_stored(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "FOLDER", tmp_path)
