"""A series of float32 numbers as bytes, with no loss. Whole numbers that change smoothly take half a byte or less each.

Those go as their second differences, which are written in hexadecimal digits. Each digit holds three bits, the lowest
first, and has 8 added if another follows. So no number ends in a digit of 8 to f and then 0, and that pair is free to
stand for a run of zeros.
"""

from __future__ import annotations

import re
from functools import lru_cache

import numpy as np

from cav_core.arrays import Array, largest
from v2x_bridge.wire import Malformed

FLOATS, WHOLE_NUMBERS = b"\0", b"\1"  # the first byte
MOST_NUMBERS = 4096  # that go as whole ones, so that a few bytes cannot swell to many
LARGEST_NUMBER = 2**24  # up to which float32 has every whole number
BITS, MORE = 3, 8  # in a digit, and what is added to all but a number's last
LONGEST_NUMBER = 10  # digits
SHORTEST_RUN = 3  # zeros, for which the pair 80 stands; f0 stands for ten
PADDING = "f"  # fills the last byte

_NUMBER = re.compile(f"[89a-f]{{0,{LONGEST_NUMBER - 1}}}[0-7]")
_ZEROS, _PAIR = re.compile(f"0{{{SHORTEST_RUN},{SHORTEST_RUN + MORE - 1}}}"), re.compile("[89a-f]0")
_ZEROS_OF = {f"{MORE + extra:x}0": "0" * (SHORTEST_RUN + extra) for extra in range(MORE)}
_PAIR_OF = {zeros: pair for pair, zeros in _ZEROS_OF.items()}


def encode_series(values: Array) -> bytes:
    """``values`` (n,) as whole numbers if they all are, and otherwise as they lie in memory."""
    is_in_range = 0 < len(values) <= MOST_NUMBERS and largest(np.abs(values)) <= LARGEST_NUMBER
    if not (is_in_range and ((numbers := values.astype(np.int64)) == values).all()):
        return FLOATS + values.astype("<f4", copy=False).tobytes()
    for _ in range(2):
        numbers[1:] = numbers[1:] - numbers[:-1]
    digits = _ZEROS.sub(lambda zeros: _PAIR_OF[zeros[0]], "".join(map(_digits_of, numbers.tolist())))
    return WHOLE_NUMBERS + bytes.fromhex(digits + PADDING * (len(digits) % 2))


def decode_series(data: bytes) -> Array:
    """The numbers (n,) as float32. Raises ``ValueError`` unless the bytes are a whole series."""
    form, rest = data[:1], data[1:]
    if form == FLOATS:
        return np.frombuffer(rest, "<f4")
    if form != WHOLE_NUMBERS or len(rest) > MOST_NUMBERS * LONGEST_NUMBER // 2:
        raise Malformed("length")
    digits = _PAIR.sub(lambda pair: _ZEROS_OF[pair[0]], rest.hex().removesuffix(PADDING))
    numbers = _NUMBER.findall(digits)
    if len(numbers) > MOST_NUMBERS or len("".join(numbers)) != len(digits):
        raise Malformed("length")
    return np.fromiter(map(_number_of, numbers), float, len(numbers)).cumsum().cumsum().astype(np.float32)


@lru_cache(maxsize=8192)
def _digits_of(number: int) -> str:
    """0, -1, 1, -2 and so on are counted as 0, 1, 2, 3."""
    count, digits = 2 * number if number >= 0 else -2 * number - 1, ""
    while count >= MORE:
        count, digits = count >> BITS, f"{digits}{MORE + count % MORE:x}"
    return f"{digits}{count}"


@lru_cache(maxsize=8192)
def _number_of(digits: str) -> int:
    count = sum(int(digit, 16) % MORE << BITS * place for place, digit in enumerate(digits))
    return -(count + 1) // 2 if count % 2 else count // 2
