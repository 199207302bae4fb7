import os
import signal

# Tests run in several processes at once, whose BLAS threads would only fight.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# What an earlier run compiled must not change what a test sees.
os.environ.setdefault("MMDN_CACHE_DIR", "off")
# A shell starts background commands with Ctrl-C ignored, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
