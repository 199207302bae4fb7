"""Evaluations that begin and end one by one, so that no worker waits for another."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.tasks import Piece
from mmdn.evaluation.workers import Workers, explain_death


class Pipeline:
    """`arrived` gets each point of the box (1, n) with its outcome."""

    def __init__(self, workers: Workers, arrived: Callable[[Array, Piece], None]) -> None:
        self._workers = workers
        self._arrived = arrived
        self._running: dict[Future[Any], Array] = {}

    @property
    def running(self) -> list[Array]:
        return list(self._running.values())

    def start(self, point: Array) -> None:
        try:
            self._running[self._workers.submit(point[None], with_functions=True)] = point
        except BrokenExecutor as error:
            raise explain_death() from error

    def collect(self, seconds: float) -> list[Array]:
        """The points that have ended, after waiting so long for one. A fault is raised after the others arrive."""
        done, _ = wait(self._running, seconds, FIRST_COMPLETED)
        in_order = [future for future in self._running if future in done]
        points = []
        try:
            for future in sorted(in_order, key=lambda future: future.exception() is not None):
                points.append(self._running.pop(future))
                self._arrived(np.array(points[-1:]), future.result())
        except BrokenExecutor as error:
            raise explain_death() from error
        return points
