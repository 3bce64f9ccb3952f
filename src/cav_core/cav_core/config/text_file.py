"""Reads a text file in whichever encoding an editor or a spreadsheet saved it."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from cav_core.errors import InputError

MEGABYTE = 10**6
MAX_BYTES = 8 * MEGABYTE
ZEROS_IN_UTF_16 = 0.25  # share of the bytes from which a text with no mark is taken for that
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Windows-1252 decodes nearly anything, so rule out damaged UTF-8, and whole words of another script.
_NOT_WESTERN = re.compile(rb"[\xc2\xc3][\x80-\xbf]|[\xa1-\xff]{4}")


def read_text(path: Path) -> str:
    """The text with plain line ends, and without a byte order mark."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}") from error
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is too large; allowed: {MAX_BYTES // MEGABYTE} MB")
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path} is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8, a spreadsheet as CSV")


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return (encoding,)
    if data.count(0) > ZEROS_IN_UTF_16 * len(data):
        return ("utf-16-be",) if data[::2].count(0) > data[1::2].count(0) else ("utf-16-le",)
    return ("utf-8",) if _NOT_WESTERN.search(data) else ("utf-8", "cp1252")
