"""The size that a netCDF 3 file must have. The library reads zeros where the file is cut off."""

import math
from pathlib import Path
from typing import BinaryIO

_ITEM_SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


def declared_size(path: Path) -> int:
    """Where the last value ends, or the header if that is itself cut short."""
    with path.open("rb") as file:
        try:
            return _Header(file).end_of_data()
        except EOFError:
            return file.tell() + 1


class _Header:
    def __init__(self, file: BinaryIO) -> None:
        self.file, self.version = file, file.read(4)[-1]

    def end_of_data(self) -> int:
        n_records = self._count()
        lengths = [self._named_count() for _ in self._entries()]
        self._skip_attributes()
        fixed, records = [0], []
        for _ in self._entries():
            shape = [lengths[self._count()] for _ in range(self._named_count())]
            self._skip_attributes()
            size = _ITEM_SIZES[self._number(4)] * math.prod(filter(None, shape))
            self._count()  # the size again, which overflows for a large variable
            start = self._number(4 if self.version == 1 else 8)
            if shape[:1] == [0]:
                records.append((start, size))
            else:
                fixed.append(start + size)
        if not records or not n_records:
            return max(fixed)
        stride = sum(_padded(size) for _, size in records) if len(records) > 1 else records[0][1]
        return max(*fixed, max(map(sum, records)) + (n_records - 1) * stride)

    def _number(self, n_bytes: int) -> int:
        content = self.file.read(n_bytes)
        if len(content) < n_bytes:
            raise EOFError
        return int.from_bytes(content, "big")

    def _count(self) -> int:
        return self._number(8 if self.version == 5 else 4)

    def _named_count(self) -> int:
        self._skip(1)
        return self._count()

    def _entries(self) -> range:
        self._number(4)  # what kind of list this is
        return range(self._count())

    def _skip(self, item_size: int) -> None:
        self.file.seek(_padded(item_size * self._count()), 1)

    def _skip_attributes(self) -> None:
        for _ in self._entries():
            self._skip(1)
            self._skip(_ITEM_SIZES[self._number(4)])


def _padded(n_bytes: int) -> int:
    return n_bytes + -n_bytes % 4
