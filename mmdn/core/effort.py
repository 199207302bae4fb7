"""The lengths of a run's later rounds, which the service's limits must know without loading the solver."""

# The generations of a restart: the first time, the second, and from then on.
RESTART_GENERATIONS = (60, 300, 600)
