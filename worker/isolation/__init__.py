"""Job processes and their sandbox.

In the worker, which never imports JAX: `runner` hands a task to a `process` from the `pool`, under `supervision`.
On Linux the pool uses `forking`: a `server` imports the library once, and each fork enters the `sandbox` and runs
`job`. Elsewhere it uses `spawning`, and each process runs `job` as the script `spawned`.
The two sides exchange `messages`.
"""
