"""A series of float32 numbers as bytes, with no loss. Whole numbers that change smoothly take half a byte or less each.

Those go as their second differences, in the digits of ``v2x_bridge.wire.digits``.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from cav_core import compiled
from cav_core.arrays import Array, largest
from cav_core.compiled import has_kernel
from v2x_bridge.wire import Malformed
from v2x_bridge.wire.digits import BITS, LARGEST_NUMBER, LONGEST_NUMBER, MORE, MOST_NUMBERS, PADDING, SHORTEST_RUN

FLOATS, WHOLE_NUMBERS = b"\0", b"\1"  # the first byte
REMEMBERED, UNREAD = 32768, 2048  # entries of each table of numbers, and series that wait to be read

_ZEROS_OF = {f"{MORE + extra:x}0": "0" * (SHORTEST_RUN + extra) for extra in reversed(range(MORE))}  # longest first
# A run or a pair is first replaced by a letter that is no digit, so that no later replacement finds its zeros.
_RUNS = list(zip(_ZEROS_OF.values(), "stuvwxyz", strict=True))
_PAIR_OF_LETTER = {letter: pair for pair, (_, letter) in zip(_ZEROS_OF, _RUNS, strict=True)}
_SPLIT_AFTER = [(f"{last}", f"{last} ") for last in range(MORE)]  # each digit that ends a number


def encode_series(values: Array) -> bytes:
    """``values`` (n,) as whole numbers if they all are, and otherwise as they lie in memory."""
    packed = packed_differences(values)
    if packed is None:
        return FLOATS + values.astype("<f4", copy=False).tobytes()
    if not compiled.IS_ON:
        if len(_WRITTEN) >= UNREAD:
            _WRITTEN.clear()
        _WRITTEN[packed] = np.add(values, 0.0, dtype=np.float32)  # a copy, with no sign on a zero
    return WHOLE_NUMBERS + packed


def decode_series(data: bytes) -> Array:
    """The numbers (n,) as float32. Raises ``ValueError`` unless the bytes are a whole series."""
    form, rest = data[:1], data[1:]
    if form == FLOATS:
        return np.frombuffer(rest, "<f4")
    is_readable = form == WHOLE_NUMBERS and len(rest) <= MOST_NUMBERS * LONGEST_NUMBER // 2
    numbers = _WRITTEN.pop(rest, None) if is_readable else None
    if is_readable and numbers is None:
        numbers = summed_differences(rest)
    if numbers is None:
        raise Malformed("length")
    return numbers


@has_kernel("v2x_bridge.kernels.series")
def as_counts(states: Array, counts_in_a_unit: Array) -> Array:
    """A table of float32 as a series of whole numbers, column by column. Each column has its own unit."""
    return np.rint(states * counts_in_a_unit).T.ravel()


@has_kernel("v2x_bridge.kernels.series")
def from_counts(counts: Array, counts_in_a_unit: Array) -> Array:
    """The table again. Raises ``ValueError`` unless the series is a whole number of rows."""
    with np.errstate(all="ignore"):  # the checks refuse what is not a number
        return np.divide(counts.reshape(len(counts_in_a_unit), -1).T, counts_in_a_unit, order="C")


@has_kernel("v2x_bridge.kernels.series")
def packed_differences(values: Array) -> bytes | None:
    """The digits of the second differences, two in a byte. None unless all values are whole numbers that fit."""
    if not (0 < len(values) <= MOST_NUMBERS and largest(np.abs(values)) <= LARGEST_NUMBER):
        return None
    numbers = values.astype(np.int64)
    if np.count_nonzero(numbers != values):
        return None
    differences = np.correlate(numbers, _SECOND_DIFFERENCE, "full").tolist()[: len(values)]
    digits = "".join(map(_DIGITS.__getitem__, differences))
    for zeros, letter in _RUNS:
        digits = digits.replace(zeros, letter)
    for letter, pair in _PAIR_OF_LETTER.items():
        digits = digits.replace(letter, pair)
    return bytes.fromhex(digits + PADDING * (len(digits) % 2))


@has_kernel("v2x_bridge.kernels.series")
def summed_differences(data: bytes) -> Array | None:
    """The numbers again, or None unless the digits are a series."""
    digits = data.hex().removesuffix(PADDING)
    if digits[-1:] >= f"{MORE}":
        return None
    for pair, zeros in _ZEROS_OF.items():
        digits = digits.replace(pair, "z" * len(zeros))
    for last, split in _SPLIT_AFTER:
        digits = digits.replace(last, split)
    words = digits.replace("z", "0 ").split()
    if len(words) > MOST_NUMBERS:
        return None
    try:
        differences = np.fromiter(map(_NUMBERS.__getitem__, words), float, len(words))
    except Malformed:
        return None
    return np.add.accumulate(np.add.accumulate(differences)).astype(np.float32)


def _digits_of(number: int) -> str:
    """0, -1, 1, -2 and so on are counted as 0, 1, 2, 3."""
    count, digits = 2 * number if number >= 0 else -2 * number - 1, ""
    while count >= MORE:
        count, digits = count >> BITS, f"{digits}{MORE + count % MORE:x}"
    return f"{digits}{count}"


def _number_of(digits: str) -> float:
    if len(digits) > LONGEST_NUMBER:
        raise Malformed("length")
    count = sum(int(digit, 16) % MORE << BITS * place for place, digit in enumerate(digits))
    return float(-(count + 1) // 2 if count % 2 else count // 2)


class _Table(dict[Any, Any]):
    """A function's results so far. It is looked up in a third of the time that ``lru_cache`` takes."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __missing__(self, key: Any) -> Any:
        if len(self) >= REMEMBERED:
            self.clear()
        self[key] = value = self._function(key)
        return value


# In process, what one vehicle has written is read next. Without the kernel it pays to remember the numbers.
_WRITTEN: dict[bytes, Array] = {}
_DIGITS, _NUMBERS = _Table(_digits_of), _Table(_number_of)
_SECOND_DIFFERENCE = np.array([1, -2, 1])
