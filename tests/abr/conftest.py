from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared" / "abr"


@pytest.fixture
def clone():
    """The layout of Comyco's repository, with reference scores beside it."""
    if not SHARED.is_dir():
        pytest.skip("needs Pensieve's traces and video in ../shared/abr")
    return SHARED


@pytest.fixture
def standard(clone):
    source = clone / "src"
    traces, video = source / "cooked_test_traces", source / "envivo"
    return {"traces": traces, "video": video, "trace_order": "listed"}
