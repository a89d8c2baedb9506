import os

os.environ["MPLBACKEND"] = "Agg"
# The tests run side by side, so each keeps to one thread.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
