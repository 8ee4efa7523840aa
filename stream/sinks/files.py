"""Output files that never replace anything by accident, nor pass for whole when they are not."""

import errno
import io
import itertools
import os
import platform
import secrets
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from filters.errors import LivelensError, UsageError
from stream.libav import reason

RECORDINGS = Path("recordings")
_HOST = f"{zlib.crc32(os.fsencode(platform.node())):08x}"


class ReaderLeft(LivelensError):
    """The other end of a pipe has seen enough, which is no fault."""


def write_error(path: object, error: Exception) -> LivelensError:
    if isinstance(error, BrokenPipeError):
        return ReaderLeft(f"the reader of {path} has closed it")
    full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "free some space, or write elsewhere" if full else "choose another place"
    return LivelensError(f"cannot write {path}: {reason(error)}; {remedy}")


def check_target(path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse now what would be refused at the first frame."""
    try:
        if path.is_dir():
            raise UsageError(f"{path} is a folder; name a file")
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            raise UsageError(f"{path} is an input, and is never overwritten; choose another name")
        if path.is_file() and not overwrite:
            raise LivelensError(f"{path} exists; choose another name, or pass --overwrite")
        folder = next(each for each in path.absolute().parents if each.exists())
        if not path.exists() and not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise PermissionError(errno.EACCES, f"{folder} is not a writable folder")
    except OSError as error:
        raise write_error(path, error) from None


def free_name(path: Path) -> Path:
    """`path`, or the same with -2, -3 and so on if that is taken."""
    others = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(each for each in itertools.chain([path], others) if not os.path.lexists(each))


def dated_name(what: str, suffix: str) -> Path:
    return free_name(RECORDINGS / f"{what}-{time.strftime('%Y%m%d-%H%M%S')}{suffix}")


def hidden_prefix(path: Path) -> str:
    return f".livelens-{zlib.crc32(os.fsencode(path.name)):08x}-"


def remove_leftovers(path: Path) -> None:
    """Delete what a killed job for this same output left behind."""
    real = Path(os.path.realpath(path))
    with suppress(OSError):
        for leftover in real.parent.glob(f"{hidden_prefix(real)}*.part"):
            leftover.unlink()


def remove_orphans(folder: Path) -> None:
    """Delete the hidden files of this computer's jobs that were killed."""
    with suppress(OSError):
        for leftover in folder.glob(f".livelens-*-{_HOST}-*.part"):
            owner = leftover.name.split("-")[3]
            if owner.isdecimal() and not psutil.pid_exists(int(owner)):
                leftover.unlink()


class UnbufferedFile(io.FileIO):
    """A crash loses nothing that was written. After one failure it writes no more: a muxer
    would otherwise go on to rewrite the header of a file that has no end."""

    error: OSError | None = None

    def fileno(self) -> int:
        raise io.UnsupportedOperation  # Or NumPy would write past `write`, and lose the cause.

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        size = len(view)
        try:
            while view and not self.error:
                view = view[super().write(view) or 0 :]
        except OSError as error:
            self.error = error
        return size


class OutputFile:
    """Written in place if `live`; otherwise under a hidden name until it is committed."""

    def __init__(self, path: Path, overwrite: bool, live: bool) -> None:
        self.path, self._overwrite = path, overwrite
        self._real = Path(os.path.realpath(path))
        self._real.parent.mkdir(parents=True, exist_ok=True)
        special = path.exists() and not path.is_file()
        self._hidden = None
        if not (live or special):
            self._hidden = self._real.with_name(
                f"{hidden_prefix(self._real)}{_HOST}-{os.getpid()}-{secrets.token_hex(3)}.part"
            )
        mode = "w" if special else "w+" if live and overwrite else "x+"
        self.file = UnbufferedFile(self._hidden or path, mode)

    def check(self) -> None:
        if self.file.error:
            raise self.file.error

    def finish(self) -> None:
        """Have the contents on disk."""
        if not self.file.closed:
            with self.file:
                self.check()
                if self._real.is_file() or self._hidden:
                    os.fsync(io.FileIO.fileno(self.file))

    def move_to(self, path: Path) -> None:
        """Give a finished, hidden file this name, whatever has it now."""
        assert self._hidden
        self._hidden.replace(os.path.realpath(path))

    def commit(self, complete: bool = True) -> Path:
        """Give the file its name, or if it is not `complete` one that says so. Returns the name."""
        self.finish()
        if self._hidden is None:
            return self.path
        taken = self._real.exists() and not self._overwrite
        if complete and not taken:
            self._hidden.replace(self._real)
            return self.path
        stem = self.path.stem if complete else f"{self.path.stem}.partial"
        return self._hidden.rename(free_name(self._real.with_name(stem + self.path.suffix)))

    def discard(self) -> None:
        """Remove a hidden file. A live one is kept, unless it is empty."""
        with suppress(OSError):
            self.file.close()
            if self._hidden:
                self._hidden.unlink()
            elif self.path.is_file() and not self.path.stat().st_size:
                self.path.unlink()


def write_whole(path: Path, data: bytes, overwrite: bool) -> Path:
    check_target(path, overwrite)
    try:
        output = OutputFile(path, overwrite, live=False)
        try:
            output.file.write(data)
            return output.commit()
        finally:
            output.discard()
    except OSError as error:
        raise write_error(path, error) from None
