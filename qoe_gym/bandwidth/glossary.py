"""What each entry of an action and of an observation means. The docs' tables show these texts."""

ACTIONS = {
    "bandwidth_share": "The whole band is shared in proportion to max(a + 0.9, 0); equally if all "
    "are zero.",
    "bits_per_symbol": "k is the error-free k plus 1.5 (1 − e⁻ᵃ), within its limits.",
    "mean_share": "The user's share of the band over time is in proportion to exp(c a).",
    "contrast": "Sets c = exp(max(a, 0)).",
    "opportunism": "A slot's share follows the reported fading to the power 2 + a.",
    "extra_bits": "k lies (1 + a) / 2 above the error-free one.",
}

# Where direct mode gives a name another meaning.
DIRECT = {
    "bandwidth_share": "((a + 1) / 2)² of the band. All are scaled down together if they overfill "
    "it.",
    "bits_per_symbol": "k is linear in a, from 1 to the Shannon limit.",
}

FEATURES = {
    "snr": "40 dB to the unit.",
    "b0": "asinh(b0).",
    "b1": "asinh(b1 / 5).",
    "b2": "asinh(b2 / 0.1).",
    "b3": "asinh(b3 / 1e-8).",
    "previous_mos": "ln(1 + the previous MOS); 0 unless the objective is 'degradation'.",
    "safe_bits": "(error-free k − 10) / 2, before the link margin.",
    "even_mos": "MOS / 2 − 1.5 on an equal, error-free share.",
    "need": "The share of the band on which an error-free link gives MOS 5, at most 2.",
    "need_ahead": "The sum of the other users' smaller needs, at most 2; a tie goes to the lower "
    "index.",
    "fade": "log₁₀ of the reported fading gain.",
    "average_loss": "10 p, from the averages of the rates sent and delivered.",
    "average_mos": "MOS / 2 − 1.5 at those averages.",
    "bandwidth": "ln(total / 30 MHz).",
    "load": "ln(active users / 4).",
    "fit": "4 √(f / the largest f) − 2, where f is the user's share if the smallest needs are met "
    "first.",
    "log_need": "0.4 + ln(the share of the band that carries the useful rate) / 4.",
    "served": "(average rate / useful rate − 1) / 2, at most 0.5.",
}
