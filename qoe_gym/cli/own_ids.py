"""Users' own ids and baselines on the command line."""

import sys
from contextlib import redirect_stdout

from qoe_gym.cli.user_policies import import_source
from qoe_gym.envs.discovery import load_plugins


def import_named(env: str) -> str:
    """The id in `ID` or `MODULE:ID`, once that module and the installed plug-ins are imported."""
    source, _, env_id = env.rpartition(":")
    with redirect_stdout(sys.stderr):  # Standard output holds the result and nothing else.
        load_plugins()
        if source and source != "qoe_gym":
            import_source(source)
    return env_id
