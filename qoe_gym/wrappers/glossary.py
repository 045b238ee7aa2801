"""What the entries of `BlockByBlock`'s observation mean: in all systems, and then in each."""

FEATURES = {
    "rate": "The user's rate on this block, over the best user's.",
    "gain": "That rate over the user's mean for all blocks, minus 1.",
    "active": "1 if the user is present.",
    "newness": "The weight of this slot's rate in the user's average.",
    "blocks_left": "As a share of all blocks.",
}

OFDM = {
    "need": "The blocks, up to 1, that the user needs to reach the MOS that all can reach.",
    "need_share": "The root of its share of all such needs.",
}

COGNITIVE = {
    "mos": "The user's MOS, scaled to ±1, if the blocks left were shared evenly.",
    "share": "What this block would add to its rate, on a logarithmic scale.",
}

LTE = {
    "need": "The blocks that the user needs for its target, on a logarithmic scale.",
    "need_met": "How much of that this block meets, if the user is among the cheapest for its "
    "plan's quota.",
}
