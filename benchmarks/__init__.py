"""Speed and memory, measured beside LINE. Run with `make bench`."""

import os

# Set before NumPy loads: all figures are for one core.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
