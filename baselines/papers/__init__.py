"""Each paper's figures and claims, for `qoe-gym reproduce`."""
