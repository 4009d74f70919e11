"""What the end-to-end tests share: a daemon to test, a V4L2 client, pictures and processes."""

import os

# The tests fork, and have no use for a pool of threads in numpy.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
