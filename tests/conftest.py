import os

# Tests run in parallel already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
