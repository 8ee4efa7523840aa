"""The one module that creates, replaces and deletes output files.

It knows a file by its identity, never touches an input, holds a claim on what it writes, removes
only what livelens wrote, keeps finished work whatever happens, and returns the true names.
"""

import errno
import io
import itertools
import os
import platform
import re
import secrets
import shutil
import sys
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from filters.errors import LivelensError, UsageError
from stream.libav import reason
from stream.messages import ENDS_BYTES, Provenance, counted, log
from stream.storage.names import free_name, in_the_way, numbered, real, variants, with_ending

if sys.platform != "win32":
    import fcntl

_HOST = f"{zlib.crc32(os.fsencode(platform.node())):08x}"


class ReaderLeft(LivelensError):
    """The other end of a pipe has seen enough, which is no fault."""


def write_error(path: object, error: Exception) -> LivelensError:
    if isinstance(error, BrokenPipeError):
        return ReaderLeft(f"the reader of {path} has closed it")
    full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "free some space, or write elsewhere" if full else "choose another place"
    return LivelensError(f"cannot write {path}: {reason(error)}", remedy)


def identity(file: Path | int) -> tuple[int, int] | None:
    """The same for every name of a file, and for a descriptor of it."""
    try:
        facts = os.stat(file if isinstance(file, int) else real(file))  # noqa: PTH116
    except OSError:
        return None
    return (facts.st_dev, facts.st_ino) if facts.st_ino else (-1, hash(file))


def check_targets(paths: Iterable[Path], overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse now what would be refused at the first frame."""
    protected = {identity(0), *map(identity, inputs)}
    for path in paths:
        try:
            target = real(path)
            if target.is_dir():
                raise UsageError(f"{path} is a folder", "name a file")
            if target.is_file() and identity(target) in protected:
                raise UsageError(
                    f"{path} is an input, and is never overwritten", "choose another name"
                )
            if target.is_file() and not overwrite:
                raise LivelensError(f"{path} exists", "choose another name", "pass --overwrite")
            folder = next(each for each in target.parents if each.exists())
            if not path.exists() and not (folder.is_dir() and os.access(folder, os.W_OK)):
                raise PermissionError(errno.EACCES, f"{folder} is not a writable folder")
        except OSError as error:
            raise write_error(path, error) from None


def hidden_beside(path: Path, ending: str) -> Path:
    """A name for something that belongs to that output."""
    target = real(path)
    name = target.name if sys.platform == "linux" else target.name.casefold()
    return target.with_name(f".livelens-{zlib.crc32(os.fsencode(name)):08x}-{ending}")


def _is_orphan(part: Path) -> bool:
    """Whether the job on this computer that began it has gone."""
    try:
        owner = psutil.Process(int(part.name.split("-")[3]))
        return (
            owner.status() == psutil.STATUS_ZOMBIE
            or owner.create_time() > part.stat().st_mtime + 60
        )
    except psutil.NoSuchProcess:
        return True
    except (psutil.Error, OSError, ValueError):
        return False


def _lock(descriptor: int, shared: bool = False) -> bool:
    """False if another program has. Windows needs none: it lets nobody replace an open file."""
    if sys.platform != "win32":
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


def check_unclaimed(path: Path, own: Path | None = None) -> None:
    """Also clears away what killed jobs left in its folder."""
    claimed, prefix = False, hidden_beside(path, "")
    with suppress(OSError):
        for part in prefix.parent.glob(f".livelens-*-{_HOST}-*.part"):
            if _is_orphan(part):
                part.unlink(missing_ok=True)
            else:
                claimed |= part != own and part.name.startswith(prefix.name)
        if real(path).is_file():
            with real(path).open("rb") as file:  # On NFS, only a shared lock needs no writing.
                claimed |= not _lock(file.fileno(), shared=True)
    if claimed:
        raise LivelensError(f"{path} is being written by another job", "choose another name")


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

    _old: Path | None = None
    """The file that a live one replaces, until `forget_old`."""

    def __init__(self, path: Path, overwrite: bool, live: bool, claims: bool = True) -> None:
        self.path, self._overwrite, self._real = path, overwrite, real(path)
        self._hidden: Path | None = None
        self._special = path.exists() and not path.is_file()
        if self._special:
            self.file = UnbufferedFile(path, "w")
            return
        self._real.parent.mkdir(parents=True, exist_ok=True)
        if live:
            check_unclaimed(path)
            if overwrite and self._real.exists():
                self._old = self._real.rename(free_name(with_ending(self._real, ".old")))
        else:
            self._hidden = hidden_beside(path, f"{_HOST}-{os.getpid()}-{secrets.token_hex(3)}.part")
        try:
            self.file = UnbufferedFile(self._hidden or self._real, "x+")
        except OSError:
            self._bring_back_old()
            raise
        _lock(io.FileIO.fileno(self.file))
        try:
            if claims and not live:
                check_unclaimed(path, self._hidden)
        except LivelensError:
            self.discard()
            raise

    def check(self) -> None:
        if self.file.error:
            raise self.file.error

    def amend(self, old: bytes, new: bytes) -> None:
        """Put `new` in place of `old`, which is as long, wherever that is near either end."""
        if self._special or self.file.closed:
            return
        for start in 0, max(self.file.seek(0, os.SEEK_END) - ENDS_BYTES, 0):
            self.file.seek(start)
            for found in re.finditer(re.escape(old), self.file.read(ENDS_BYTES) or b""):
                self.file.seek(start + found.start())
                self.file.write(new)

    def forget_old(self) -> None:
        """Once the new file holds a frame."""
        old, self._old = self._old, None
        if old:
            old.unlink(missing_ok=True)

    def _bring_back_old(self) -> None:
        old, self._old = self._old, None
        if old:
            old.replace(self._real)

    def finish(self) -> None:
        """Have the contents on disk, even if the file was deleted meanwhile."""
        if self.file.closed:
            return
        with self.file:
            self.check()
            if self._special:
                return
            os.fsync(descriptor := io.FileIO.fileno(self.file))
            if sys.platform != "win32" and identity(descriptor) != identity(
                self._hidden or self._real
            ):
                log.warning("%s was removed or moved meanwhile, and is written again", self.path)
                copy = OutputFile(self.path, False, live=False, claims=False)
                self.file.seek(0)
                shutil.copyfileobj(self.file, copy.file)
                copy.finish()
                self._overwrite &= bool(self._hidden)
                self._hidden = copy._hidden

    def commit(self, complete: bool = True, path: Path | None = None) -> Path:
        """Give the file its name, or if it is not `complete` one that says so. Returns the name."""
        self.finish()
        self.forget_old()
        (hidden, self._hidden), path = (self._hidden, None), path or self.path
        if hidden is None:
            return path
        if complete and (self._overwrite or not real(path).exists()):
            try:
                hidden.replace(real(path))
                return path
            except OSError as error:
                log.warning("%s cannot be replaced (%s), so it stays", path, reason(error))
        other = free_name(path if complete else with_ending(path, ".partial"))
        try:
            hidden.rename(real(other))
        except OSError as error:
            raise LivelensError(
                f"cannot name {path}: {reason(error)}", f"the result is in {hidden}, so copy it now"
            ) from None
        return other

    def discard(self) -> None:
        """Remove a hidden file. A live one is kept, unless it is empty, or could not be written
        and so gives way to the old one again."""
        with suppress(OSError):
            empty = not (self.file.closed or self._special or self.file.seek(0, os.SEEK_END))
            own = empty and identity(io.FileIO.fileno(self.file)) == identity(self._real)
            self.file.close()
            if self._hidden or own:
                (self._hidden or self._real).unlink()
            if empty or self.file.error:
                self._bring_back_old()


class OutputSequence:
    """Numbered pictures. Unless `live`, an earlier sequence stays whole until the end."""

    def __init__(self, pattern: Path, overwrite: bool, live: bool) -> None:
        self._pattern, self._overwrite, self._live = pattern, overwrite, live
        self._claim = OutputFile(pattern, overwrite, live=False)
        self._waiting: list[OutputFile] = []
        self._names: list[Path] = []

    def add(self, data: bytes) -> None:
        path = numbered(self._pattern, len(self._names) + len(self._waiting) + 1)
        self._waiting.append(output := OutputFile(path, self._overwrite, False, claims=False))
        output.file.write(data)
        output.finish()
        if self._live:
            if self._overwrite and not self._names:  # Old and new must never mix.
                self._remove_earlier(1)
            self._names.append(self._waiting.pop().commit())

    def commit(self, complete: bool = True) -> list[Path]:
        pattern = self._pattern
        if self._waiting and not (complete and (self._overwrite or not in_the_way(pattern))):
            partial = variants(with_ending(pattern, ".partial"))
            pattern = next(each for each in partial if not in_the_way(each))
        elif self._waiting and self._overwrite:
            self._remove_earlier(len(self._waiting) + 1)
        for number, output in enumerate(self._waiting, 1):
            self._names.append(output.commit(path=numbered(pattern, number)))
        self.discard()
        if self._names and (others := set(in_the_way(pattern)) - set(self._names)):
            log.warning("%s named like %s are no part of it", counted(len(others), "file"), pattern)
        return self._names

    def _remove_earlier(self, first: int) -> None:
        """Only an unbroken run from 1 that bears our mark is surely an earlier sequence."""
        run = (numbered(self._pattern, number) for number in itertools.count(1))
        ours = itertools.takewhile(lambda x: not x.is_symlink() and Provenance.of(real(x)), run)
        for path in list(ours)[first - 1 :]:
            real(path).unlink()

    def discard(self) -> None:
        for output in self._claim, *self._waiting:
            output.discard()


def write_whole(path: Path, data: bytes, overwrite: bool) -> Path:
    check_targets([path], overwrite)
    try:
        output = OutputFile(path, overwrite, live=False)
        try:
            output.file.write(data)
            return output.commit()
        finally:
            output.discard()
    except OSError as error:
        raise write_error(path, error) from None


def keep_note(output: Path, topic: str, text: str) -> None:
    """In a hidden file beside an output. With no `text`, the note is removed."""
    with suppress(OSError, LivelensError):
        if text:
            write_whole(hidden_beside(output, topic), text.encode(errors="replace"), True)
        else:
            hidden_beside(output, topic).unlink(missing_ok=True)
