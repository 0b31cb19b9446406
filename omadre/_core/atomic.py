"""Write a file so that a crash leaves either the old one or the new one."""

import math
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# A writer that was killed leaves its temporary file. No live one rests for so many seconds.
_STALE_AFTER = 24 * 3600


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path beside `path`; on success, move what was written there over it."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: create the folder {target.parent} first.")
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder. Give a file name.")
    clear_temporaries(target, _STALE_AFTER)
    temporary = temporary_beside(target)
    try:
        yield temporary
        _sync(temporary)
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def temporary_beside(target: Path) -> Path:
    """The suffix stays last, as some writers choose the format by it."""
    return target.with_name(f".{target.stem[:100]}.{secrets.token_hex(4)}.tmp{target.suffix}")


def clear_temporaries(path: str | os.PathLike[str], age: float = -math.inf) -> None:
    """Remove what writers of `path` have left untouched for `age` seconds; by default, all."""
    target = Path(os.path.realpath(path))
    stem, suffix = re.escape(target.stem[:100]), re.escape(target.suffix)
    with suppress(OSError):  # A folder may allow writing but not listing.
        for name in filter(
            re.compile(rf"\.{stem}\.[0-9a-f]{{8}}\.tmp{suffix}").fullmatch,
            os.listdir(target.parent),
        ):
            with suppress(OSError):
                stale = target.with_name(name)
                if not stale.is_dir() and time.time() - stale.stat().st_mtime > age:
                    stale.unlink()
                # A folder's age says nothing of its files, and it may hold the only earlier store.
                elif (
                    stale.is_dir() and age < 0 and (target.exists() or not (stale / "old").exists())
                ):
                    shutil.rmtree(stale)


def _sync(path: Path) -> None:
    with open(path, "r+b") as file:
        os.fsync(file.fileno())
