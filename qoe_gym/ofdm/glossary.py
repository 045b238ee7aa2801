"""What each entry of an action and of an observation means. The docs' tables show these texts."""

ACTIONS = {
    "rate": "The user asks for exp(2.5 a) times its even rate.",
    "subchannel_share": "Each user gets one subchannel if there are enough, and the rest in "
    "proportion to exp(3 a).",
    "power_density": "The user's power is in proportion to its subchannels times exp(3 a), and is "
    "water-filled over them.",
}

FEATURES = {
    "relative_delay": "1 + ln(d / the longest d) / 2, at least −1.5, where d is the delay of the "
    "user's page at its even rate.",
    "mean_snr": "(SNR at even power − 10 dB) / 20 dB.",
    "fade": "The logarithm of the band's mean fading.",
    "lead": "How far the user's average rate over its page is above the lowest, on a logarithmic "
    "scale; 0 for a newcomer.",
    "mean_delay": "ln(the mean d in s) − 2.",
    "page": "The logarithm of the page's size.",
    "fading_spread": "log₂(mean square / squared mean) − 1, of the fading over the subchannels.",
    "fading_peak": "log₂(the best subchannel's fading / the mean) − 2.",
    "delay": "log₁₀ of the page's delay in s, with an even share of band and power.",
    "delay_share": "1 + log₁₀ of that delay's part of all users' delays.",
    "load": "log₁₀(active users / 10).",
    "snr[n]": "The SNR on subchannel n at even power, 40 dB to the unit.",
}
