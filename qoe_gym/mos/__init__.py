"""Models that turn a rate into a mean opinion score or a quality of experience."""
