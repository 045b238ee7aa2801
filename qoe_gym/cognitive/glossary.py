"""What each entry of an action and of an observation means. The docs' tables show these texts."""

ACTIONS = {
    "weight": "Scales the user's weight by exp(k a).",
    "contrast": "Sets k = 0.4 exp(1.2 a).",
    "weak_first": "Divides every weight by the user's even rate to the power 0.75 a.",
    "rate_cap": "Keeps every average rate under 900 kbit/s / (1 − a); 1 is no cap.",
    "subchannel_share": "Subchannels are shared in proportion to (1 + a)², so −1 gives up on a "
    "user.",
    "power_density": "The user's part of the budget is in proportion to its subchannels times "
    "exp(2.5 a), and is water-filled over them.",
    "power[n]": "Subchannel n gets the budget times ((a + 1) / 2)⁴. All are scaled down together "
    "if they overspend or break an interference limit.",
}

FEATURES = {
    "log_even_rate": "ln(even rate / 120 kbit/s), at least −3.5.",
    "served": "The average rate over the even rate, less 1; at most 3.",
    "budget_price": "Falls from 1 to 0 as the interference limits take over from the power budget.",
    "slow_snr": "The SNR without fading and interference, 20 dB to the unit.",
    "mean_snr": "The mean SNR over the subchannels at even power, likewise.",
    "peak_snr": "The highest of those SNRs, likewise.",
    "even_rate": "log₁₀(even rate / 100 kbit/s).",
    "load": "log₁₀(3 × active users / subchannels).",
    "usable_power": "log₁₀ of the part of the budget that even power spends.",
    "snr[n]": "The SNR on subchannel n with 1/N of the budget, 40 dB to the unit.",
    "primaryL.leakage[n]": "The interference that this power causes at primary user L, over its "
    "limit; 40 dB to the unit.",
}
