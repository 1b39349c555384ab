"""Benchmarks. Run one with `python -m benches.NAME`."""

import os

# The matrices are tiny, and a pool of threads only gets in their way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
