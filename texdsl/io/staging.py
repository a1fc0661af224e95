"""A hidden folder for unfinished work, which one process holds at a time."""

import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from texdsl.core.errors import FileError, TexdslWarning

# The staging folder's name, when it lies inside the folder that is being filled.
STAGING = ".texdsl-unfinished"
_IGNORED = {STAGING, ".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"}
_POLL_SECONDS = 0.1


def entries_of(folder: Path, hint: str) -> set[str]:
    """The names in a folder that is to be filled, without those that the system leaves there."""
    if folder.exists() and not folder.is_dir():
        raise FileError(f"'{folder}' is not a folder", hint)
    return {entry.name for entry in folder.iterdir()} - _IGNORED if folder.exists() else set()


@contextmanager
def staging_folder(folder: Path, result: str) -> Iterator[Path]:
    """Hold `folder`, first waiting for any other holder. It is removed if it is left empty.

    The lock is the operating system's, so it ends with its process, however that dies.
    """
    path, told = folder / "lock", False
    while (lock := _acquire(path)) is None:
        if not told:
            warnings.warn(f"another run is writing '{result}'; waiting for it", TexdslWarning, 1)
            told = True
        time.sleep(_POLL_SECONDS)
    try:
        yield folder
    finally:
        if sys.platform == "win32":
            lock.close()  # Windows removes no open file, which there protects the next holder.
        with lock, suppress(OSError):
            path.unlink()
            folder.rmdir()


def _acquire(path: Path) -> BinaryIO | None:
    from filelock import lock_descriptor

    path.parent.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        path.parent.mkdir()
    try:
        file = path.open("ab")
    except FileNotFoundError:
        if path.is_symlink() or path.parent.is_symlink():
            raise
        return None  # The last holder has just removed the folder.
    try:
        locked = lock_descriptor(file.fileno(), blocking=False)
        # A lock on a file that the last holder has since removed would keep nobody out.
        if locked and os.path.samestat(os.fstat(file.fileno()), path.stat()):
            return file
    except (PermissionError, FileNotFoundError):
        pass
    file.close()
    return None
