"""Tune a PID controller that moves a sprung carriage by one metre: how closely it tracks, against the force it uses.

Both objectives come from a simulation, which JAX differentiates through.
"""

import jax
import jax.numpy as jnp

variable_names = ["kp", "ki", "kd"]
bounds = [(0.0, 20.0), (0.0, 10.0), (0.0, 10.0)]
objective_names = ["RMS error [m]", "RMS force [N]"]

MASS, DAMPING, STIFFNESS = 1.0, 0.8, 1.0  # kg, N s/m, N/m
MOTOR_LAG, MOTOR_LIMIT = 0.2, 8.0  # s, N
DURATION, STEPS = 8.0, 100  # s
SETTLED = 0.03  # m


def slope(state, gains):
    position, speed, force, error_sum = state
    kp, ki, kd = gains
    error = 1.0 - position
    # tanh limits the motor smoothly, where a clip would put kinks in the objectives.
    demand = MOTOR_LIMIT * jnp.tanh((kp * error + ki * error_sum - kd * speed) / MOTOR_LIMIT)
    acceleration = (force - DAMPING * speed - STIFFNESS * position) / MASS
    return jnp.array([speed, acceleration, (demand - force) / MOTOR_LAG, error])


def simulate(gains):
    """The error and the force at each step, by the midpoint rule."""
    dt = DURATION / STEPS

    def step(state, _):
        state = state + dt * slope(state + dt / 2 * slope(state, gains), gains)
        return state, state

    _, states = jax.lax.scan(step, jnp.zeros(4), length=STEPS)
    return 1.0 - states[:, 0], states[:, 2]


def rms(signal):
    return jnp.sqrt(jnp.mean(signal**2))


def objectives(x):
    error, force = simulate(x)
    return rms(error), rms(force)


def inequalities(x):
    """The carriage has settled in the last quarter of the run."""
    error, _ = simulate(x)
    return rms(error[-STEPS // 4 :]) / SETTLED - 1.0
