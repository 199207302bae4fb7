"""The sizes of a run's work that the service's limits must know without loading the solver."""

# The generations of a restart: the first time, the second, and from then on.
RESTART_GENERATIONS = (60, 300, 600)
# A campaign fits its models to at most this many rows: half of them the best, and the others far from those.
MOST_CAMPAIGN_ROWS = 400
