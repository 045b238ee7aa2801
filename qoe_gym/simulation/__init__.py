"""The frame of a system: simulator bases, its users, and the layout of observations."""
