"""The folder that results go to."""

import tempfile
from pathlib import Path


def check_writable(folder: Path) -> None:
    """Fail now, not after the work, if `folder` cannot be made or written. Leaves nothing."""
    try:
        existing = next(
            path for path in (folder, *folder.parents) if path.exists() or path.is_symlink()
        )
        if not existing.is_dir():
            raise ValueError(f"cannot write to {folder}: {existing} is not a folder")
        with tempfile.TemporaryDirectory(dir=existing) as trial:
            Path(
                trial, *(part for part in folder.relative_to(existing).parts if part != "..")
            ).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"cannot write to {folder}: {error.strerror}") from None
