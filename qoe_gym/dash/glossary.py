"""What each entry of an action and of an observation means. The docs' tables show these texts."""

ACTIONS = {
    "relative_weight": "Multiplies the viewer's weight by exp(s sinh(2.5 a) / 2).",
    "relative_bitrate": "Moves its bitrate by s a times the ladder's length, before rounding.",
    "spread": "The viewers' own entries count s = 4^(a − 1) min(2 + 2a, 1) times: in full at 1, "
    "and not at all at −1.",
    "fairness": "Every weight is divided by the viewer's average rate to the power a + 1: the "
    "greatest sum rate at −1, and proportional fair at 0.",
    "level": "The bitrate is the recent throughput times 3^a, rounded up to the ladder. Before any "
    "measurement it is the lowest.",
    "weight": "The viewer's weight is exp(sinh(2.5 a) / 2).",
    "bitrate": "[−1, 1] in equal bins, one for each rung. It serves every request in the step.",
    "time_share[n]": "(a + 1) / 2 of subcarrier n, scaled down where its shares exceed 1.",
    "power[n]": "((a + 1) / 2)⁴ of the budget, scaled down if the sum exceeds it.",
}

FEATURES = {
    "active": "1 from the viewer's arrival until it has all its chunks.",
    "first_request": "1 if the next request is the first.",
    "playing": "1 once playback has begun.",
    "early": "1 / (1 + chunks requested).",
    "progress": "The share of the chunks requested.",
    "buffer_fill": "The buffer as a share of its size.",
    "log_buffer": "ln(1 + the buffer in chunks) / 2.",
    "download_left": "The share of the chunk in flight that is still to come.",
    "stall_risk": "The time that it still needs, over that plus the buffer.",
    "request_buffer_fill": "`buffer_fill` at the next request.",
    "request_log_buffer": "`log_buffer` at the next request.",
    "surplus": "ln(1 + that buffer / video still to request).",
    "last_bitrate": "Of the last chunk requested.",
    "mean_quality": "Of the chunks requested, relative to the middle bitrate's.",
    "throughput": "Of the last chunk. Waits on a full buffer are left out of all throughputs.",
    "throughput_recent": "The harmonic mean of the last five.",
    "throughput_error": "ln(1 + that mean's largest recent relative error).",
    "throughput_long": "Over about thirty chunks.",
    "average_rate": "The rate granted while data waited, over `rate_window_s`.",
    "mean_snr": "With the power spread evenly, 20 dB to the unit.",
    "sensitivity": "The viewer's range of quality.",
    "top_bitrate": "Its highest bitrate.",
    "next_size": "ln(real / nominal size) of its next chunk.",
    "snr[n]": "The reported SNR on subcarrier n with the power spread evenly, 40 dB to the unit.",
    "load": "ln(the active viewers' middle bitrates / bandwidth), counting one viewer if none is "
    "active.",
    "time": "In video lengths.",
}
