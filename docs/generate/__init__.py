"""Writes the parts of the pages that come from the code: `python -m docs.generate`."""
