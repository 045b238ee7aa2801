"""One file for each format of trace or video."""
