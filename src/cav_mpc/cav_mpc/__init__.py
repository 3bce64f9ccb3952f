"""Drives one vehicle by DCIMPC, the paper's distributed cooperative iterative model predictive control.

Numbers of equations and algorithms are the paper's, and "as published" means as it has them. A repair is a departure
from it that a setting can switch off.
"""

import cav_core  # noqa: F401 - it switches to the compiled modules
