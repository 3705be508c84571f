"""Reading whole files within a limit, decoding text, and writing whole or not at all."""

import codecs
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from softdyno.errors import InputError

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "big5"]


def read_bytes(path: Path, limit: int, count: int = -1) -> bytes:
    """The file, or its first `count` bytes. Messages leave naming the file to the caller."""
    try:
        if path.is_dir():
            raise InputError("this is a folder. Name a file in it.")
        if path.exists() and not path.is_file():
            raise InputError("this is not an ordinary file. Save its contents to one first.")
        size = path.stat().st_size
        if size > limit:
            raise InputError(
                f"the file has {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB. "
                "Split it, or leave out what is not needed."
            )
        if size == 0:
            raise InputError("the file is empty. Save or export it again.")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}. Check the path.") from None


def decode(data: bytes) -> tuple[str, str]:
    """The text, with plain line ends and no NULs, and the name of its encoding."""
    encoding = _encoding(data)
    text = data.decode(encoding, errors="replace").lstrip("\ufeff")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\0", ""), encoding


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.4 * len(head):
            return encoding
    if data.isascii():
        return "utf-8"
    sample = b"\n".join(line for line in data[:1_000_000].splitlines() if not line.isascii())
    as_utf8 = sample.decode("utf-8", errors="ignore")
    if len(as_utf8.encode()) >= 0.8 * len(sample) and not as_utf8.isascii():
        if len(sample) - len(as_utf8.encode()) <= 3:  # a stray byte does not make a code page
            return "utf-8"
    high = [i for i, byte in enumerate(sample[:20_000]) if byte > 127]
    if not any(b - a == 3 for a, b in zip(high, high[3:], strict=False)):
        return "cp1252" if high else "utf-8"  # lone signs such as ° and µ, which defeat detection
    import charset_normalizer

    best = charset_normalizer.from_bytes(sample[:20_000], cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def check_output(path: PathLike, *suffixes: str) -> Path:
    """Refuse a path that cannot be written, before any long work is done for it."""
    path = Path(path)
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}.")
    if os.path.isdir(path):  # noqa: PTH112 (unlike Path.is_dir, it never raises)
        raise InputError(f"{path}: this is a folder. Name a file.")
    if not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError(f"{path}: the folder {path.parent} does not exist. Create it first.")
    return path


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yields a draft to write, which takes the place of `path` only if all goes well."""
    target = Path(os.path.realpath(check_output(path)))
    draft = target.with_name(f".{secrets.token_hex(6)}.partial{target.suffix[:8]}")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: this is not an ordinary file. Name another.")
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(f"{path}: cannot write it: {cause}. Nothing was changed.") from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace", newline="\n")


@contextmanager
def held(path: Path | None) -> Iterator[None]:
    """Keep other runs from a file that is written bit by bit. The lock ends with the process."""
    if path is None:
        yield
        return
    import filelock

    target = Path(os.path.realpath(path))
    marker = target.with_name(f".{target.name[:200]}.lock")
    lock = filelock.FileLock(marker, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{path}: another sweep is writing this file. Wait for it, or name another file."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            marker.unlink()
        lock.release()
