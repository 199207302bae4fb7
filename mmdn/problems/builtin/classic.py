"""Small problems of a fixed size. Inequalities hold when at most 0, and are scaled as pymoo scales them."""

import jax.numpy as jnp
from jax import Array

Values = tuple[Array, ...]


def two_spheres(x: Array) -> Values:
    return jnp.sum((x - 1) ** 2), jnp.sum((x + 1) ** 2)


def bnh(x: Array) -> Values:
    return 4 * jnp.sum(x**2), jnp.sum((x - 5) ** 2)


def bnh_limits(x: Array) -> Values:
    x1, x2 = x
    return ((x1 - 5) ** 2 + x2**2 - 25) / 25, (7.7 - (x1 - 8) ** 2 - (x2 + 3) ** 2) / 7.7


def tnk(x: Array) -> Array:
    return x


def tnk_limits(x: Array) -> Values:
    x1, x2 = x
    angle = jnp.arctan2(x1, x2 + 1e-30)  # The offset gives it derivatives at the origin.
    return 1 + 0.1 * jnp.cos(16 * angle) - x1**2 - x2**2, 2 * ((x1 - 0.5) ** 2 + (x2 - 0.5) ** 2) - 1


def osy(x: Array) -> Values:
    x1, x2, x3, x4, x5, _ = x
    return -(25 * (x1 - 2) ** 2 + (x2 - 2) ** 2 + (x3 - 1) ** 2 + (x4 - 4) ** 2 + (x5 - 1) ** 2), jnp.sum(x**2)


def osy_limits(x: Array) -> Values:
    x1, x2, x3, x4, x5, x6 = x
    return (
        (2 - x1 - x2) / 2,
        (x1 + x2 - 6) / 6,
        (x2 - x1 - 2) / 2,
        (x1 - 3 * x2 - 2) / 2,
        ((x3 - 3) ** 2 + x4 - 4) / 4,
        (4 - (x5 - 3) ** 2 - x6) / 4,
    )


# The welded beam, in pounds and inches.
LOAD, OVERHANG, MOST_SHEAR, MOST_BENDING = 6000, 14, 13_600, 30_000


def welded_beam(x: Array) -> Values:
    thickness, length, height, width = x
    weld_cost, bar_cost = 1.10471 * thickness**2 * length, 0.04811 * height * width * (OVERHANG + length)
    return weld_cost + bar_cost, 2.1952 / (width * height**3)


def welded_beam_limits(x: Array) -> Values:
    thickness, length, height, width = x
    weld_area, reach = 2**0.5 * thickness * length, (thickness + height) / 2
    arm = jnp.sqrt(length**2 / 4 + reach**2)
    primary = LOAD / weld_area
    secondary = primary * (OVERHANG + length / 2) * arm / (length**2 / 12 + reach**2)
    shear = jnp.sqrt(primary**2 + primary * secondary * length / arm + secondary**2)
    bending = 6 * LOAD * OVERHANG / (width * height**2)
    critical_load = 64746.022 * (1 - 0.0282346 * height) * height * width**3
    return shear / MOST_SHEAR - 1, bending / MOST_BENDING - 1, (thickness - width) / 4.875, 1 - critical_load / LOAD
