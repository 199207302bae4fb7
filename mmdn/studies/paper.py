"""The cases of Wang, Shi, Rodriguez-Fernandez and Schütze, "MMD-Newton Method for Multi-objective Optimization"."""

from mmdn.studies.protocol import Design

PROBLEMS = ("zdt1", "zdt2", "zdt3", "zdt4", "dtlz1", "dtlz2", "dtlz3", "dtlz4", "dtlz5", "dtlz6", "dtlz7")
DESIGN = Design(moeas=["nsga2", "nsga3", "moead"], seeds=list(range(1, 31)))
SETTINGS = {"n1": 300, "n2": 5}
