"""The two halves of Δ2, apart."""

from mmdn.core.indicators import Front


def gd(points, front):
    return Front(front).distances(points)[0]


def igd(points, front):
    return Front(front).distances(points)[1]
