"""The measurements of docs/performance.md. Run them from the checkout, on an idle machine."""

import os

# Every figure is for one core. This has to be set before numpy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
