"""How a series writes whole numbers, in hexadecimal digits.

Each digit holds three bits, the lowest first, and has 8 added if another follows. So no number ends in a digit of 8 to
f and then 0, and that pair is free to stand for a run of zeros.
"""

MOST_NUMBERS = 4096  # that go as whole ones, so that a few bytes cannot swell to many
LARGEST_NUMBER = 2**24  # up to which float32 has every whole number
BITS, MORE = 3, 8  # in a digit, and what is added to all but a number's last
LONGEST_NUMBER = 10  # digits
SHORTEST_RUN = 3  # zeros, for which the pair 80 stands; f0 stands for ten
PADDING = "f"  # fills the last byte
