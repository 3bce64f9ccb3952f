"""The names of routes and vehicles in a payload: each is a uint8 length, and then so many bytes of UTF-8."""

from __future__ import annotations

from collections.abc import Iterable

from v2x_bridge.wire import Malformed


def encode_names(names: Iterable[str]) -> bytes:
    """One after the other."""
    texts = [name.encode() for name in names]
    return b"".join([bytes([len(text)]) + text for text in texts])


def decode_names(body: bytes, at: int, count: int) -> tuple[tuple[str, ...], int]:
    """So many names from the byte ``at`` on, and the byte that follows them."""
    names = []
    for _ in range(count):
        end = at + 1 + body[at]
        names.append(body[at + 1 : end].decode())
        at = end
    if at > len(body):
        raise Malformed("length")
    return tuple(names), at
