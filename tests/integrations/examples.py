import runpy
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def run_example(name, **arguments):
    """What the example's `main` returns."""
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))["main"](**arguments)
