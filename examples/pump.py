"""Size a pumped pipeline: the water it delivers, against its yearly cost.

The pump's curves come from pump.csv, whose figures are made up. SciPy finds where they meet the pipe's, so JAX cannot
trace this file, and the derivatives are numerical.
"""

from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

variable_names = ["diameter [m]", "speed [share of rated]"]
bounds = [(0.08, 0.4), (0.6, 1.1)]
objective_names = ["flow [l/s]", "cost [k€ a year]"]
maximize = [True, False]
inequality_names = ["velocity", "motor"]

LIFT, LENGTH, ROUGHNESS = 20.0, 1500.0, 1e-4  # m
FASTEST, SLOWEST, MOTOR = 2.0, 0.5, 26.0  # m/s, m/s, kW
ENERGY_PRICE, PIPE_PRICE = 0.6, 90.0  # k€ a year for each kW, and for each metre of diameter

FLOWS, HEADS, POWERS = np.loadtxt("pump.csv", delimiter=",", skiprows=1, unpack=True)
head_curve, power_curve = CubicSpline(FLOWS, HEADS), CubicSpline(FLOWS, POWERS)


def velocity(flow, diameter):
    return flow / 1000 / (np.pi * diameter**2 / 4)


def head_needed(flow, diameter):
    """The lift, plus friction by Darcy and Weisbach with Haaland's factor."""
    v = velocity(flow, diameter)
    factor = (-1.8 * np.log10((ROUGHNESS / diameter / 3.7) ** 1.11 + 6.9e-6 / (v * diameter))) ** -2
    return LIFT + factor * LENGTH / diameter * v**2 / (2 * 9.81)


@lru_cache(maxsize=1)  # objectives and inequalities are called in turn for each point, and share one solution
def operating_point(diameter, speed):
    """The flow and the shaft power. Where the pump cannot lift the water, brentq raises: the point is infeasible."""
    flow = brentq(lambda q: speed**2 * head_curve(q / speed) - head_needed(q, diameter), 0.1, speed * FLOWS[-1])
    return flow, speed**3 * power_curve(flow / speed)


def objectives(x):
    flow, power = operating_point(*map(float, x))
    return flow, ENERGY_PRICE * power + PIPE_PRICE * x[0]


def inequalities(x):
    flow, power = operating_point(*map(float, x))
    v = velocity(flow, x[0])
    return (v - SLOWEST) * (v - FASTEST), power - MOTOR
