"""A walk through the header of a classic NetCDF file, to see that its counts fit the file."""

import os
from collections.abc import Callable
from typing import BinaryIO

from scdmk.errors import InputError

_ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8}
_MOST = 2**16


def require_classic_header(stream: BinaryIO) -> None:
    """Of format 1 or 2."""
    stream.seek(3)
    offset_bytes = 4 * stream.read(1)[0]

    def number(most: int) -> int:
        raw = stream.read(4)
        if len(raw) < 4 or (value := int.from_bytes(raw)) > most:
            raise InputError(f"it is truncated, or its header is damaged near byte {stream.tell()}")
        return value

    def skip(length: int) -> None:
        stream.seek(length + -length % 4, os.SEEK_CUR)

    def listed(item: Callable[[], object]) -> None:
        number(12)
        for _ in range(number(_MOST)):
            skip(number(256))  # the name
            item()

    def attribute() -> None:
        skip(_ITEM_BYTES[number(6) or 1] * number(_MOST))

    def variable() -> None:
        for _ in range(number(32)):
            number(_MOST)
        listed(attribute)
        if not number(6):
            raise InputError("its header is damaged: a variable has no type")
        skip(4 + offset_bytes)

    skip(4)
    for item in (lambda: number(2**31 - 1)), attribute, variable:
        listed(item)
