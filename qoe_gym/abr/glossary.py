"""What each entry of an action and of an observation means. The docs' tables show these texts."""

ACTIONS = {
    "bitrate": "The next chunk's rung of the ladder; 0 is the lowest.",
}

FEATURES = {
    "log_buffer": "ln((1 + buffer) / 4.5).",
    "surplus": "ln(1 + buffer / chunks left).",
    "ending": "ln(1 + 1 / chunks left).",
    "last_bitrate": "ln of the last chunk's bitrate.",
    "throughput_recent": "ln of the harmonic mean of five throughputs.",
    "throughput_error": "ln(1 + the largest of that mean's last five relative errors).",
    "throughput_long": "ln of the mean over about 30 chunks.",
    "throughput_swing": "ln(1 + the mean relative change over about 20 chunks).",
    "throughput[n]": "ln of the last eight chunks' throughputs, newest first. The first chunk's "
    "fills the rest.",
    "download_time[n]": "ln of their download times, likewise.",
    "buffer_fill": "The buffer over `buffer_s`.",
    "progress": "The share of the chunks fetched.",
    "early": "1 / (1 + chunks fetched).",
    "last_quality": "The last chunk's quality in the QoE, above the middle rung's, over the "
    "ladder's range of it.",
    "mean_quality": "The same for the session's mean of the DASH paper's quality.",
    "last_rung[n]": "One-hot.",
    "next_size[n]": "ln of the next chunk's size at rung n.",
    "next_quality[n]": "Its quality at rung n, scaled as `last_quality`.",
    "stall_price": "ln(1 + the price of a stalled chunk / the range of quality) − 1.5.",
}
