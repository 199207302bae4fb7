"""Celery's consumer, with a pause before it connects again."""

import time

from celery.worker.consumer import Consumer

# Celery pauses only if the server is away. A Redis that is read-only or full answers, with an error, and would be
# asked again at once. Meanwhile the sweep finds the jobs.
_PAUSE_SECONDS = 2


class PausingConsumer(Consumer):
    def on_connection_error_before_connected(self, exc: Exception) -> None:
        super().on_connection_error_before_connected(exc)
        time.sleep(_PAUSE_SECONDS)

    def on_connection_error_after_connected(self, exc: Exception) -> None:
        super().on_connection_error_after_connected(exc)
        time.sleep(_PAUSE_SECONDS)
