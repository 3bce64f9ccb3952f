"""Plans the merge with the other vehicles, by ADMM."""

import cav_core  # noqa: F401 - it switches to the compiled modules
