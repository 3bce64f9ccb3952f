"""A vehicle's only link to the others: packets, the channel and the checks on what arrives."""

import cav_core  # noqa: F401 - it switches to the compiled modules
