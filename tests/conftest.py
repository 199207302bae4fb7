import os

# Tests run in several processes at once, whose BLAS threads would only fight.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# What an earlier run compiled must not change what a test sees.
os.environ.setdefault("MMDN_CACHE_DIR", "off")
