"""A private file beside its target, which takes the target's name only once it is whole."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

PRIVATE = 0o600


def draft_name(target: str, suffix: str) -> str:
    folder, name = os.path.split(target)
    stem = os.fsdecode(os.fsencode(name)[:200])  # a name can have 255 bytes
    return os.path.join(folder, f".{stem}.keycask-{suffix}")


@contextmanager
def draft(path: str, data: bytes) -> Iterator[BinaryIO]:
    """A new private file that holds `data`. It is removed afterwards, unless it was renamed."""
    with open(path, "x+b", opener=lambda path, flags: os.open(path, flags, PRIVATE)) as file:
        created = os.fstat(file.fileno())
        try:
            file.write(data)
            file.flush()
            yield file
        finally:
            with suppress(OSError):
                file.close()  # after a full disk, this would only fail again
            with suppress(OSError):
                # Once this one is renamed, the name may already be another run's.
                if os.path.samestat(os.lstat(path), created):
                    os.unlink(path)


def write_private(path: str, data: bytes, *, replace: bool) -> None:
    """Give `path` the contents `data` and the mode 0600, in one step or not at all."""
    path = os.path.realpath(path) if replace else os.path.abspath(path)
    temporary = draft_name(path, os.urandom(4).hex())
    if _write_unnamed(temporary if replace else path, data):
        try:
            if replace:
                os.replace(temporary, path)
        except BaseException:
            with suppress(OSError):
                os.unlink(temporary)
            raise
    else:
        with draft(temporary, data) as file:
            os.fsync(file.fileno())
            file.close()  # Windows renames no open file
            (os.replace if replace else _rename_exclusively)(temporary, path)
    sync_folder(path)


def sync_folder(path: str) -> None:
    """Make the name `path` last through a power cut, where the system allows."""
    try:
        folder = os.open(os.path.dirname(path), os.O_RDONLY)
    except PermissionError:  # Windows, or a folder that may be written and not listed
        return
    try:
        os.fsync(folder)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(folder)


def _write_unnamed(path: str, data: bytes) -> bool:
    """On Linux the file has no name until it is whole, so that a crash leaves no stray key."""
    try:
        descriptor = os.open(os.path.dirname(path), os.O_TMPFILE | os.O_WRONLY, PRIVATE)
    except (AttributeError, OSError):
        return False
    with open(descriptor, "wb") as file:
        file.write(data)
        file.flush()
        os.fsync(descriptor)
        try:
            # Naming a folder makes Python call linkat(), which can follow the link in /proc.
            os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)
        except FileExistsError:
            raise
        except OSError:
            return False
    return True


def _rename_exclusively(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        if os.path.lexists(target):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), target) from None
        os.rename(source, target)  # the file system has no hard links
