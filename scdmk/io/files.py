"""Reading and writing that lose nothing and name the file at fault."""

import codecs
import gzip
import hashlib
import itertools
import os
import re
import secrets
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from scdmk.errors import InputError, ScdmkError, SpinNeededError, warn

PARTIAL = re.compile(r"\.[0-9a-f]{12}\.partial(\.\w+)?")
"""The names of our own unfinished files."""


class FileError(InputError):
    """An input error whose message begins with its file."""

    def __init__(self, path: Path, message: str, line: int | None = None) -> None:
        super().__init__(f"{path}{f', line {line}' if line else ''}: {message}")
        self._arguments = path, message, line

    def __reduce__(self) -> tuple[type, tuple[Path, str, int | None]]:
        """So that it can pass from one process to another."""
        return type(self), self._arguments


@contextmanager
def blaming(path: Path, cure: str = "") -> Iterator[None]:
    """Put the file's name before input errors and system errors, and a cure after them."""
    try:
        yield
    except (FileError, SpinNeededError):
        raise
    except (InputError, OSError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise FileError(path, f"{cause}; {cure}" if cure else cause) from None


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Put a run's name before any error of ours that does not name a file yet."""
    try:
        yield
    except FileError:
        raise
    except ScdmkError as error:
        raise type(error)(f"{name}: {error}") from None


@contextmanager
def opened(path: Path, as_text: bool = False) -> Iterator[IO[Any]]:
    """For reading; through gzip, if its name ends in .gz."""
    if not path.is_file():
        cause = "this is not a file" if path.exists() else "there is no such file"
        raise FileError(path, f"{cause}; check the path")
    opener: Any = gzip.open if path.suffix == ".gz" else open
    try:
        with opener(path, "rt", encoding="latin-1") if as_text else opener(path, "rb") as stream:
            yield stream
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise FileError(path, "its compression is truncated or damaged; copy it again") from None
    except OSError as error:
        raise FileError(path, f"{error.strerror or error}; check its permissions") from None


def read_text(path: Path, limit: int = 2**26, quiet: bool = False) -> str:
    """Text with plain line ends, from UTF-8, UTF-16 or Windows-1252, of at most `limit` bytes.

    `quiet` is for formats in which only comments have letters outside ASCII.
    """
    with opened(path) as stream:
        parts, size = [], path.stat().st_size * (path.suffix != ".gz")
        while size <= limit and (part := stream.read(2**24)):
            parts.append(part)
            size = max(size, stream.tell())
    if size > limit:
        raise FileError(path, f"it is larger than the limit of {limit:,} bytes; check the path")
    raw = b"".join(parts)
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        if not quiet:
            warn(
                f"{path}, line {line}: this is not UTF-8, so the file was read as Windows-1252; if "
                "its text comes out garbled, save it as UTF-8"
            )
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def partial_name(path: Path) -> Path:
    suffix = path.suffix if path.suffix[1:].isalnum() else ""
    return path.with_name(f".{secrets.token_hex(6)}.partial{suffix}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name beside `path`, renamed to it only if the block ends well."""
    temporary = partial_name(path)
    with blaming(path, "make room, or choose a place where you can write"):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


def _encoded(text: str) -> bytes:
    """UTF-8 in any locale. The bytes of a file name that could not be decoded pass through."""
    return text.encode(errors="surrogateescape")


def write_parts(path: Path, parts: Iterable[str | bytes]) -> None:
    with replacing(path) as temporary, temporary.open("wb") as stream:
        for part in parts:
            stream.write(_encoded(part) if isinstance(part, str) else part)


def write_if_changed(path: Path, text: str) -> None:
    """Leave an equal file alone, with its time stamp."""
    if not path.is_file() or path.read_bytes() != _encoded(text):
        write_parts(path, [text])


def checksum_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def file_checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:16]


def same_file(first: Path, second: Path) -> bool:
    """Through any links, and whether or not they exist."""
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def stamp_of(path: Path) -> tuple[int, int] | None:
    """It changes when the file is replaced."""
    status = path.stat() if path.exists() else None
    return status and (status.st_ino, status.st_mtime_ns)


def free_name(path: Path, mark: str = "old") -> Path:
    """PATH.old1, or the first such name that nothing has."""
    names = (path.with_name(f"{path.name}.{mark}{number}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def move_aside(path: Path, why: str) -> str:
    """Returns a note that says where it went."""
    with blaming(path, "move it away, or choose another name"):
        return f"{path} {why}, and is kept as {path.rename(free_name(path))}"


def require_writable_name(name: str, example: str) -> None:
    """Of `--out`, which begins the names of files. Their folder need not exist yet."""
    if not Path(name).name or name.endswith(("/", os.sep, "..")):
        raise InputError(f"--out is {name!r}, a folder; give {example}")
    existing = next(parent for parent in Path(name).absolute().parents if parent.exists())
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise FileError(existing, "this is no folder where you can write; choose another --out")


def has_checksum(path: Path, checksum: str | None) -> bool:
    """The test of whether a file is ours: it is plain, and as it was when we wrote it."""
    if checksum is None or path.is_symlink() or not path.is_file():
        return False
    try:
        return file_checksum(path) == checksum
    except OSError:
        return False
