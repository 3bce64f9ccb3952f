"""Runs the plain code, and gives every call of a function that has a kernel to that kernel too.

It must be a process of its own, since the functions are wrapped when they are defined. It prints, as JSON, how often
each was called and where the two answers first differed.
"""

import json
import math
import os
import sys
import tempfile
import warnings
from collections import Counter
from functools import wraps
from importlib import import_module
from pathlib import Path
from random import Random

os.environ["CAV_MERGE_PLAIN"] = "1"

import numpy as np

from cav_core import compiled

TOLERANCE = 1e-7  # of the largest number in an answer, or of 1
BRAKE = [{"time": 0.5, "vehicle": "cav1", "do": "brake", "accel": -6.0}]
TRUCK = {"id": "t", "route": "ramp", "s": 105, "speed": 12, "length": 12, "width": 2.5}
RUNS = [
    ("ramp", {"start.per_route": 3, "duration": 7, "v2x.loss": 0.4, "v2x.latency": 0.15}),
    ("ramp", {"start.per_route": 3, "duration": 5, "humans.share": 0.5, "sensors.noise": 0.2, "events": BRAKE}),
    ("ramp", {"vehicles": [TRUCK, {"id": "a", "route": "main", "s": 100, "speed": 14}], "duration": 5}),
    ("ramp", {"start.per_route": 2, "duration": 3, "vehicle.delay": 0.25, "vehicle.accel_lag": 0.4, "mpc.horizon": 11}),
    ("ramp", {"start.per_route": 2, "duration": 2, "vehicle.steer_lag": 0.2, "mpc.solver": "osqp"}),
    ("crossroads", {"junction.vehicles": 8, "duration": 4}),
    ("crossroads", {"preset": "paper", "junction.vehicles": 4, "duration": 3}),
    ("flow", {"duration": 8, "v2x.neighbours": 3, "traffic.main": 6000}),
]
calls, differences = Counter(), {}


def agree(plain, fast):
    if isinstance(plain, (tuple, list)):
        return isinstance(fast, (tuple, list)) and len(plain) == len(fast) and all(map(agree, plain, fast))
    if isinstance(plain, np.ndarray):
        if not isinstance(fast, np.ndarray) or (plain.shape, plain.dtype) != (fast.shape, fast.dtype):
            return False
        scale = np.abs(plain[np.abs(plain) < 1e29]).max(initial=1.0)  # more stands for no bound
        return np.allclose(plain, fast, rtol=0, atol=TOLERANCE * scale, equal_nan=True)
    if isinstance(plain, float) and isinstance(fast, float):
        return math.isclose(plain, fast, rel_tol=TOLERANCE, abs_tol=TOLERANCE) or (plain != plain and fast != fast)
    return type(plain) is type(fast) and plain == fast


def with_both(module):
    def wrap(plain):
        name, fast = f"{module}.{plain.__name__}", getattr(import_module(module), plain.__name__)

        @wraps(plain)
        def both(*arguments):
            answer, other = plain(*arguments), fast(*arguments)
            calls[name] += 1
            if name not in differences and not agree(answer, other):
                differences[name] = f"{answer!r} and {other!r}"[:2000]
            return answer

        return both

    return wrap


def odd_series():
    """What no vehicle sends: any bytes, long runs of zeros, the largest numbers, and those that are none."""
    from v2x_bridge.checks import largest_size
    from v2x_bridge.wire.series import packed_differences, summed_differences

    random = Random(0)
    for _ in range(3000):
        digits = random.choice(["0123456789abcdef", "0008f", "89f1", "f0"])
        summed_differences(bytes.fromhex("".join(random.choices(digits, k=2 * random.choice([0, 1, 2, 6, 30, 500])))))
        choices = random.choice([[0], [0, 0, 0, 0, 1], [2**24, -(2**24), 0], [2**24 + 2, 1], [0.5, 1], [math.nan, 1]])
        values = np.array(random.choices(choices, k=random.choice([0, 1, 2, 13, 60])), np.float32)
        largest_size(values)
        if packed := packed_differences(values):
            assert np.array_equal(summed_differences(packed), values)


def odd_lines():
    """Ties, the sign of zero, numbers that are huge or none, and names that are long or not in ASCII."""
    from merge_world.output.trace import formatted

    random = Random(0)
    special = [0.0, -0.0, -1e-9, 0.25, 0.0005, 9.99995, 1e11, 1e300, math.inf, math.nan, 3]
    for _ in range(20000):
        number = random.choice(
            [*special, random.randrange(10**6) / 2000, random.gauss(0, 10 ** random.uniform(-6, 13))]
        )
        name = random.choice(["", "cav1", "Zoë", "x" * 990, "x" * 2000, None])
        formatted("%.1f,%s,%.3f,%.9f\n", (number, name, -number, number))


def main():
    kernels = {name: file for name, file in compiled.stored_build().files.items() if ".kernels." in name}
    sys.meta_path.insert(0, compiled.Finder(kernels))
    compiled.has_kernel = with_both
    from cav_tools import api

    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        for number, (source, settings) in enumerate(RUNS):
            summary = api.run(api.load(source, settings), Path(scratch, str(number))).summary
            assert not summary["tracebacks"], summary["tracebacks"]
    odd_series()
    odd_lines()
    print(json.dumps({"calls": calls, "differences": differences}))


if __name__ == "__main__":
    main()
