"""The simulated world, and the ways to run vehicles in it."""

import cav_core  # noqa: F401 - it must come before NumPy, which rclpy loads
