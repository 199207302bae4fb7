"""What Wang, Shi, Rodriguez-Fernandez and Schütze report in "MMD-Newton Method for Multi-objective Optimization"."""

from typing import NamedTuple


class Reported(NamedTuple):
    """Median Δ2 over 30 runs, the hybrid's verdict, and the kernel and θ that were used."""

    hybrid: float
    alone: float
    verdict: str
    kernel: str
    theta: float


REPORTED = {
    ("zdt1", "nsga2"): Reported(0.0046, 0.0057, "win", "gaussian", 2000),
    ("zdt2", "nsga2"): Reported(0.0048, 0.0059, "win", "gaussian", 2000),
    ("zdt3", "nsga2"): Reported(0.0063, 0.0068, "win", "gaussian", 2000),
    ("zdt4", "nsga2"): Reported(0.0050, 0.0054, "win", "laplace", 1),
    ("dtlz1", "nsga2"): Reported(0.0139, 0.0179, "win", "laplace", 500),
    ("dtlz2", "nsga2"): Reported(0.0362, 0.0460, "win", "laplace", 500),
    ("dtlz3", "nsga2"): Reported(0.0403, 0.0473, "win", "laplace", 500),
    ("dtlz4", "nsga2"): Reported(0.0357, 0.0448, "win", "laplace", 500),
    ("dtlz5", "nsga2"): Reported(0.0045, 0.0046, "win", "laplace", 500),
    ("dtlz6", "nsga2"): Reported(0.0587, 0.0573, "tie", "laplace", 500),
    ("dtlz7", "nsga2"): Reported(0.0376, 0.0484, "win", "laplace", 500),
    ("zdt1", "nsga3"): Reported(0.0048, 0.0052, "win", "gaussian", 2000),
    ("zdt2", "nsga3"): Reported(0.0044, 0.0045, "win", "gaussian", 2000),
    ("zdt3", "nsga3"): Reported(0.0070, 0.0083, "win", "gaussian", 2000),
    ("zdt4", "nsga3"): Reported(0.0079, 0.0080, "tie", "laplace", 1),
    ("dtlz1", "nsga3"): Reported(0.0113, 0.0132, "win", "laplace", 500),
    ("dtlz2", "nsga3"): Reported(0.0302, 0.0346, "win", "laplace", 500),
    ("dtlz3", "nsga3"): Reported(0.0310, 0.0350, "win", "laplace", 500),
    ("dtlz4", "nsga3"): Reported(0.0302, 0.0346, "win", "laplace", 500),
    ("dtlz5", "nsga3"): Reported(0.0046, 0.0250, "win", "laplace", 500),
    ("dtlz6", "nsga3"): Reported(0.0521, 0.0869, "win", "laplace", 500),
    ("dtlz7", "nsga3"): Reported(0.0355, 0.0588, "win", "laplace", 500),
    ("zdt1", "moead"): Reported(0.0067, 0.0158, "win", "laplace", 1),
    ("zdt2", "moead"): Reported(0.0078, 0.0589, "win", "laplace", 1),
    ("zdt3", "moead"): Reported(0.0703, 0.0432, "tie", "laplace", 100),
    ("zdt4", "moead"): Reported(0.0097, 2.0001, "win", "laplace", 1),
    ("dtlz1", "moead"): Reported(0.0117, 0.0132, "win", "laplace", 500),
    ("dtlz2", "moead"): Reported(0.0302, 0.0346, "win", "laplace", 500),
    ("dtlz3", "moead"): Reported(0.0336, 0.0406, "win", "laplace", 500),
    ("dtlz4", "moead"): Reported(0.0301, 0.0346, "win", "gaussian", 2000),
    ("dtlz5", "moead"): Reported(0.0226, 0.0222, "tie", "laplace", 1),
    ("dtlz6", "moead"): Reported(0.0592, 0.0883, "win", "laplace", 500),
    ("dtlz7", "moead"): Reported(0.1045, 0.0990, "loss", "gaussian", 5000),
}
