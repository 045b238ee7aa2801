"""A 5G NR downlink with mixed traffic, on the channel of 3GPP TR 38.901."""
