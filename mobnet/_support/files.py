"""Names of files, and writing one so that a failure leaves the old one whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mobnet._support.checks import shown
from mobnet._support.types import FilePath
from mobnet.errors import InputError


def as_path(path: FilePath) -> Path:
    """`path` with a leading ~ as the home folder, or an `InputError` if it is no file name."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"Expected the name of a file; got {shown(path)}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser fails on '~draft.csv')


@contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` only once it is complete."""
    target = Path(os.path.realpath(as_path(path)))
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is a folder or a device. Give a file's name.")
    partial = target.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        cause = error.strerror or error if target.parent.is_dir() else "its folder does not exist"
        raise InputError(f"Cannot write {path}: {cause}.") from error
    finally:
        with suppress(OSError):
            partial.unlink()
