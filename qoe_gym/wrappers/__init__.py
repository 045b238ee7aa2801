"""Other ways to act on an environment."""

from qoe_gym.wrappers.block_by_block import BlockByBlock

__all__ = ["BlockByBlock"]
