import gc
import os
import signal

# Tests run in several processes at once, whose BLAS and OpenMP threads would only fight.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# What an earlier run compiled must not change what a test sees.
os.environ.setdefault("MMDN_CACHE_DIR", "off")
# A shell starts background commands with Ctrl-C ignored, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
# By default the garbage collector would walk over JAX's objects for a tenth of the time.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()  # What was imported lives for good.
