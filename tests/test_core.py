"""What release 0.1 pickled names `qoe_gym.core`, which has since been split."""

import base64
import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

from qoe_gym.simulation.layout import Layout

CHECKPOINT = Path(__file__).parent / "release/stored/ppo/checkpoints/step_0000000000032.zip"


def test_a_released_model_finds_its_layout():
    with zipfile.ZipFile(CHECKPOINT) as model:
        space = json.loads(model.read("data"))["observation_space"]
    saved = base64.b64decode(space[":serialized:"])
    assert b"qoe_gym.core.layout" in saved
    assert type(pickle.loads(saved).layout) is Layout


def test_an_old_name_can_be_a_programs_first_import():
    program = (
        "from qoe_gym.core.jit import kernel; import qoe_gym.core.config as old\n"
        "from qoe_gym.kernels import jit; from qoe_gym.options import config\n"
        "assert kernel is jit.kernel and old is config"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
