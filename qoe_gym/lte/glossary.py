"""What each entry of an action and of an observation means. The docs' tables show these texts."""

ACTIONS = {
    "rank": "Users are admitted in this order, the highest first.",
    "headroom": "Admitted users get 0.625 (2 + a) required rates beyond their need.",
    "spare": "Users past a full quota get headroom too if they need at most 2 (1 + a) blocks.",
    "strong_first": "Adds a × log₁₀(mean SNR) to every rank.",
    "request": "Above 0 it admits the user; the others are given up on. Headroom, if any, "
    "is up to 2 a required rates.",
    "priority": "Admitted users pick their blocks in this order, the highest first.",
    "owner[n]": "Who holds block n: [−1, 1] is cut into one bin for each user. A block for a user "
    "who is away is wasted.",
}

FEATURES = {
    "mean_snr": "(SNR before fading − 15 dB) / 15 dB.",
    "best_rate": "The user's best block, over 933 kbit/s.",
    "need": "The rate that satisfies the user in this step, over twice its required rate; within "
    "±3.",
    "blocks_now": "ln(1 + n) − 1, where n of the user's best blocks, the last in part, satisfy it "
    "in this step.",
    "blocks_steady": "The same for the blocks that carry its required rate.",
    "quota_margin": "Within ±1; positive if the user ranks inside its plan's quota, fewest blocks "
    "first.",
    "load_now": "2 (b / `n_blocks` − 1), where b is the whole blocks that this user and all before "
    "it inside a quota need now; 0 is a full band.",
    "load_steady": "The same for their steady blocks.",
    "total_load_now": "2 (b / `n_blocks` − 1), where b is the whole blocks that all users inside a "
    "quota need now; 0 is a full band.",
    "total_load_steady": "The same for their steady blocks.",
    "plan": "The plan's index over the number of plans.",
    "rate[n]": "Block n's rate in Mbit/s.",
}
