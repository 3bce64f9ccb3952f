"""What all packages agree on: settings, roads, the vehicle model and messages."""

import os

# Threads only slow down matrices of this size. It takes effect if NumPy has not been imported yet.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
