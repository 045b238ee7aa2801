"""The options as one record for kernels, with the link's tables and the fading track."""

import numpy as np

from qoe_gym.mos.video import BITRATES_BPS, PICTURE_MOS
from qoe_gym.mos.waiting import WAITING_MODELS
from qoe_gym.nr import link
from qoe_gym.nr.config import NRConfig
from qoe_gym.nr.coupling import noise_dbm
from qoe_gym.nr.fading import N_ROWS, ROWS_PER_WAVELENGTH, fading_track
from qoe_gym.nr.propagation import SCENARIOS
from qoe_gym.nr.sites import N_SECTORS
from qoe_gym.nr.state import FILE, GAMING, N_SERVICES, VOICE, WEB, Records, record_type
from qoe_gym.streaming.player import PLAYER_FIELDS

CLIENTS = ("bba", "bola", "rm")
_LIGHT_MPS = 299_792_458.0
_TALK_S = 2.0  # the mean length of a spurt of talk, and of a silence
_NEIGHBOUR_BURST_S, _HANDOVER_S = 0.01, 0.03

_CONSTANTS = record_type(
    """n_simulated n_all_cells episode_length slots_per_step report_period report_delay
    neighbour_burst handover_slots max_retransmissions file_bits client""",
    """slot_s snr_at_no_loss handover_margin_db rows_per_slot_and_mps indoor_speed_mps
    outdoor_speed_mps link_gap symbols_per_s success_step failure_step hot_spot_share
    gaming_bps mos_at_one_second mos_per_log_wait shaped_band_share shaped_backlog_price""",
    *PLAYER_FIELDS,  # It is also the player that the clients take.
    ("budget", "i8", N_SERVICES),  # 0 for best effort
    ("ticks_per_slot", "f8", N_SERVICES),
    ("threshold", "f8", link.N_MCS),
    ("beta", "f8", link.N_MCS),
    ("block_bits", "i8", link.N_MCS),
    ("mcs", "u1", link.N_LEVELS),
    ("cqi_sinr", "f4", link.N_LEVELS),  # the threshold of the level's CQI; 0 out of range
    ("fading", "f4", (N_ROWS, link.N_BLOCKS)),
)


def make_constants(config: NRConfig) -> Records:
    """An array of one record."""
    constants = np.zeros(1, _CONSTANTS)
    for name, value in {**_radio(config), **_link(config), **_traffic(config)}.items():
        constants[name] = value
    for name in (
        *("n_simulated", "episode_length", "slots_per_step", "slot_s", "max_retransmissions"),
        *("indoor_speed_mps", "outdoor_speed_mps", "hot_spot_share", "gaming_bps"),
        *("segment_s", "shaped_band_share", "shaped_backlog_price"),
    ):
        constants[name] = getattr(config, name)
    constants["bitrate_bps"][0, : len(BITRATES_BPS)] = BITRATES_BPS
    constants["quality"][0, : len(BITRATES_BPS)] = PICTURE_MOS[config.screen]
    return constants


def _radio(config: NRConfig) -> dict[str, object]:
    used_hz = config.n_resource_blocks * 180e3 * 2**config.numerology
    usual_w = 10.0 ** (SCENARIOS[config.scenario].power_dbm / 10 - 3) * config.bandwidth_hz / 20e6
    wavelengths_per_m = config.carrier_hz / _LIGHT_MPS
    return {
        "n_all_cells": N_SECTORS * config.n_sites,
        "snr_at_no_loss": (config.power_w or usual_w) / 10.0 ** (noise_dbm(used_hz) / 10 - 3),
        "handover_margin_db": config.handover_margin_db,
        "handover_slots": config.slots(_HANDOVER_S),
        "neighbour_burst": config.slots(_NEIGHBOUR_BURST_S),
        "rows_per_slot_and_mps": ROWS_PER_WAVELENGTH * wavelengths_per_m * config.slot_s,
        "fading": fading_track(config.fading, used_hz / link.N_BLOCKS),
    }


def _link(config: NRConfig) -> dict[str, object]:
    symbols = link.DATA_SYMBOLS * config.n_resource_blocks
    of_mcs = link.thresholds(link.EFFICIENCY, config.link_gap_db)
    of_cqi = link.thresholds(link.CQI_EFFICIENCY, config.link_gap_db)
    return {
        "report_period": config.slots(config.report_period_s),
        "report_delay": config.slots(config.report_delay_s),
        "link_gap": 10.0 ** (config.link_gap_db / 10),
        "symbols_per_s": symbols / config.slot_s,
        # The outer loop's steps cancel when the target share of first attempts fails.
        "failure_step": 10.0**-0.1,
        "success_step": 10.0 ** (0.1 * config.target_bler / (1 - config.target_bler)),
        "threshold": of_mcs,
        "beta": link.EESM_BETA,
        "block_bits": np.floor(link.EFFICIENCY * symbols / link.N_BLOCKS),
        "mcs": np.maximum(link.thresholds_met(of_mcs) - 1, 0),
        "cqi_sinr": np.append(0.0, of_cqi)[link.thresholds_met(of_cqi)],
    }


def _traffic(config: NRConfig) -> dict[str, object]:
    budget, ticks_per_s = np.zeros((2, N_SERVICES))
    budget[[VOICE, GAMING]] = [*map(config.slots, (config.voice_budget_s, config.gaming_budget_s))]
    ticks_per_s[[WEB, FILE, VOICE]] = 1 / config.reading_s, config.files_per_s, 1 / _TALK_S
    mos_at_one_second, mos_per_log_wait = WAITING_MODELS[config.waiting_model]
    return {
        "budget": budget,
        "ticks_per_slot": ticks_per_s * config.slot_s,
        "file_bits": round(config.file_bits),
        "mos_at_one_second": mos_at_one_second,
        "mos_per_log_wait": mos_per_log_wait,
        "client": CLIENTS.index(config.client),
        "n_rungs": len(BITRATES_BPS),
        "buffer_s": config.buffer_chunks * config.segment_s,
    }
