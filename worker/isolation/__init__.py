"""Job processes and their sandbox.

In the worker, which never imports JAX: `runner` hands a task to a `process` from the `pool`, under `supervision`.
In the other processes: the fork `server` imports the library once, and each fork enters the `sandbox` and runs `job`.
The two sides exchange `messages`.
"""
