"""Episodes of the NR ids, for tests that look inside the simulator."""

import numpy as np

from qoe_gym.baselines.catalog import find_baseline
from qoe_gym.envs import registry
from qoe_gym.nr.state import SERVICES

# No fading, no interference and the top MCS: a link of a known, constant rate.
WIRE = {
    "fading": "none",
    "neighbour_load": (0, 0),
    "power_w": 1e6,
    "indoor_share": 0,
    "outdoor_speed_mps": 0,
    "session_share": (1, 1),
}
WIRE_BITS_PER_SLOT = 12 * int(8 * 948 / 1024 * 106 * 168 * 0.86 / 12)
SATURATED = {"file_bits": 1e11, "files_per_s": 0, "session_share": (1, 1)}


def only(*services):
    return {"service_shares": [float(service in services) for service in SERVICES]}


def steps(name, policy, n_rows=1, **options):
    """The simulator and its step, through one episode. `policy` is a baseline or an action."""
    entry = registry.find(name)
    baseline = find_baseline(policy, entry, entry.config(options)) if type(policy) is str else None
    simulator = entry.build({**options, **(baseline.needs if baseline else {})}, n_rows)
    simulator.reset(seeds=range(n_rows))
    player = baseline.build(simulator, 0) if baseline else None
    for _ in range(simulator.config.episode_length):
        if player:
            actions = player.predict(simulator.observe())[0]
        else:
            actions = np.broadcast_to(policy, (n_rows, *simulator.action_space.shape))
        yield simulator, simulator.step(actions)


def ended(name, policy, n_rows=1, **options):
    *_, last = steps(name, policy, n_rows, **options)
    return last
