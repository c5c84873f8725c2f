"""Studies of speed, error rates and the papers' tables. Run each with ``python -m``."""

import os

# Before NumPy loads: timings are on one thread, and studies use one process per core.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
