"""Writing files so that a reader never sees half of one."""

import errno
import glob
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError

#: The system's refusals that are no fault of the request.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
#: Bytes of randomness in the name of a draft, the file that is renamed to the output.
_DRAFT_TOKEN = 4


def user_path(name: str | os.PathLike[str]) -> Path:
    """A path as a user gave it, with a leading ~ for the home folder."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"a file is named by text or a Path, not by {name!r:.80}")
    try:
        return Path(name).expanduser()
    except RuntimeError:  # as in a shell, ~name stays if there is no such user
        return Path(name)


def prepare_folder(folder: Path) -> None:
    """Make sure, before any long work, that files can be written in a folder."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise
        raise InputError(f"cannot use {folder} as a folder: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write in {folder}: permission denied")


def prepare_file(path: Path) -> None:
    """Make sure, before any long work, that `write_whole` can write to a path."""
    target = _behind_links(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if target.is_symlink():
        raise InputError(f"cannot write {path}: its symbolic links form a loop")
    prepare_folder(path.parent)
    if not _is_device(target):
        prepare_folder(target.parent)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Make the system's errors in this block name the file that the user knows."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def write_whole(path: Path, content: bytes) -> None:
    """Give a file new content, or leave it as it was.

    A symbolic link is followed, and an existing file keeps its permissions. The
    content comes ready-made, because a library that meets a full disk may not
    survive it: HDF5 ends the process.
    """
    target = _behind_links(path)
    with naming(path):
        if _is_device(target):
            target.write_bytes(content)
            return
        draft = target.with_name(_draft_name(target, secrets.token_hex(_DRAFT_TOKEN)))
        try:
            if not _write_unnamed(draft, content, target):
                with draft.open("xb") as file:
                    _fill(file, content, target)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def remove_drafts(path: Path) -> None:
    """Remove what a killed `write_whole` left. Nobody else may be writing the file."""
    target = _behind_links(path)
    before, after = _draft_name(target, "/").split("/")
    pattern = glob.escape(before) + "[0-9a-f]" * 2 * _DRAFT_TOKEN + after
    for draft in target.parent.glob(pattern):
        draft.unlink(missing_ok=True)


def _behind_links(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _is_device(target: Path) -> bool:
    """True for a device or a pipe, which must be written to and never replaced."""
    return target.exists() and not target.is_file()


def _draft_name(target: Path, token: str) -> str:
    # Fifty characters of UTF-8 leave room for the rest in a name of 255 bytes.
    return f"{target.name[:50]}.{token}.unfinished"


def _write_unnamed(draft: Path, content: bytes, target: Path) -> bool:
    """Write a file that gets its name only when whole, so that a kill leaves nothing.

    Returns False where the system has no such files: outside Linux, and on NFS.
    """
    if not hasattr(os, "O_TMPFILE"):
        return False
    try:
        descriptor = os.open(draft.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
    except OSError:
        return False
    with os.fdopen(descriptor, "wb") as file:
        _fill(file, content, target)
        try:
            # Python follows the link in /proc only if it is also given a descriptor.
            os.link(f"/proc/self/fd/{descriptor}", draft, src_dir_fd=descriptor)
        except OSError:
            return False
    return True


def _fill(file: BinaryIO, content: bytes, target: Path) -> None:
    """Put the content on the disk, with the owner and permissions of the target."""
    if os.name == "posix" and target.exists():
        old = target.stat()
        # Only root may give a file away, and some file systems have no permissions.
        for owner in (-1, old.st_uid):
            with suppress(OSError):
                os.fchown(file.fileno(), owner, old.st_gid)
        with suppress(OSError):
            os.fchmod(file.fileno(), stat.S_IMODE(old.st_mode))
    file.write(content)
    file.flush()
    os.fsync(file.fileno())
