"""Bring the pages' generated tables up to date, or check that they are."""

import argparse
import sys
from pathlib import Path

from docs.generate import pictures
from docs.generate.blocks import PAGES, filled


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m docs.generate", description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES, help="by default, all")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--check", action="store_true", help="change nothing; fail if one is stale")
    what.add_argument("--pictures", action="store_true", help="draw the pictures too")
    arguments = parser.parse_args()

    stale = []
    for page in arguments.pages:
        text = page.read_text(encoding="utf-8")
        try:
            fresh = filled(text)
        except ValueError as error:
            sys.exit(f"{page}: {error}")
        if fresh != text and arguments.check:
            stale.append(page.name)
        elif fresh != text:
            page.write_text(fresh, encoding="utf-8")
            print(f"Updated {page.name}")
        if arguments.pictures:
            pictures.draw_all(page)
    if stale:
        sys.exit(f"Out of date: {', '.join(stale)}. Run `make docs`, and commit the pages.")


if __name__ == "__main__":
    main()
