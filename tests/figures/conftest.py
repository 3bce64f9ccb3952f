import sys
from pathlib import Path

# The package `figures` is not installed. It is found from the root of the clone, as by `make figures`.
sys.path.insert(0, str(Path(__file__).parents[2]))
