"""The simulated world, and the ways to run vehicles in it."""

import cav_core  # noqa: F401 - it switches to the compiled modules, and must come before NumPy
