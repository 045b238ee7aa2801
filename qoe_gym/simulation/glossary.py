"""What the entries that several systems have mean. Each system's `glossary.py` adds its own."""

ACTIONS = {
    "owner[n]": "Who holds subchannel n: [−1, 1] is cut into one bin for each user.",
    "power[n]": "Subchannel n gets the budget times ((a + 1) / 2)⁴. All are scaled down together "
    "if they overspend.",
}

FEATURES = {
    "active": "1 if the user is present.",
    "newness": "The weight of this slot's rate in the user's average.",
    "average_rate": "ln(1 + the average rate in kbit/s) / 4 − 1.5.",
    "average_weight": "The weight of this slot's rate in the user's average.",
    "turn": "(step mod 1024) / 1024.",
}
