"""The `qoe-gym` command. Its modules import anything heavy only when their command runs."""
