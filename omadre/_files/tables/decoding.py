"""From a file's bytes to UTF-8 with plain line ends."""

import bz2
import codecs
import gzip
import lzma
import re
import zipfile
from pathlib import Path
from typing import Any

from omadre._core.memory import require_memory
from omadre._core.warn import warn
from omadre._files.choosing import listed

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BYTES_PER_FILE_BYTE = 8  # the text, the parser's tokens and the columns
_PACKERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
_TAR = (b"ustar\0", b"ustar ")
_BLOCK = 2**24


def read_utf8(path: Path, encoding: str | None) -> bytes:
    content = _unpacked(path)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is an old workbook or an archive, not text; save it as CSV or .xlsx")
    if (
        content.startswith((b"CDF\x01", b"CDF\x02", b"\x89HDF", b"II*\0"))
        or content[257:263] in _TAR
    ):
        raise ValueError("only tables are read while compressed; unpack it first")
    encoding = encoding or evident_encoding(content)
    if encoding or not content.isascii():
        content = _decode(content, encoding).replace("\ufeff", "").encode()
    content = content.rstrip(b"\x1a")  # DOS ends its files so
    if b"\0" in content:
        raise ValueError("it holds zero bytes, so it is no text; if it is, pass --encoding")
    return _with_plain_line_ends(content) if b"\r" in content else content


def _unpacked(path: Path) -> bytes:
    """A block at a time, since a small file may unpack to more than fits."""
    blocks: list[bytes] = []
    with _open(path) as file:
        size = path.stat().st_size
        while True:
            remedy = "Split it, or convert it to netCDF or Zarr."
            require_memory(_BYTES_PER_FILE_BYTE * size, f"reading the table {path}", remedy)
            if not (block := file.read(max(size, _BLOCK))):
                return b"".join(blocks)
            blocks.append(block)
            size = sum(map(len, blocks))


def _open(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(b"PK\x03\x04") and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if len(names) != 1:
                raise ValueError(f"it holds {len(names)} files; unpack one of {listed(names)}")
            return archive.open(names[0])
    packer = next((module for mark, module in _PACKERS.items() if re.match(mark, start)), None)
    return path.open("rb") if packer is None else packer.open(path, "rb")


def _with_plain_line_ends(content: bytes) -> bytes:
    without = content.replace(b"\r", b"")  # several times as quick as replacing pairs
    if len(content) - len(without) == content.count(b"\r\n"):
        return without
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero in every other byte.
    start = content[:4096]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) // 4 > start[1 - offset :: 2].count(0):
            return encoding
    return None


def _decode(content: bytes, encoding: str | None) -> str:
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {encoding} is unknown; try cp1252 or utf-16") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if encoding:
            raise ValueError(f"line {line} is not {encoding}; pass the right --encoding") from None
        # Numbers read the same in every code page, so only names are at stake.
        warn(
            f"line {line} is not UTF-8, so names are read as Windows-1252; "
            "pass --encoding if they look wrong"
        )
        return content.decode("cp1252", errors="replace")
