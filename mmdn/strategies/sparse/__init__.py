"""Fronts of large smooth models, by descents and continuation in place of a search.

    strategy.py                  the outline
    ends, survey, restarts       find the front, by giving a `Solver` one `Aim` after another
    layout, newton               place μ designs on it
    second_order                 the solver for sparse derivatives: `active_set` from a neighbour, else `interior`
    quasi_newton                 the solver for dense ones

Notation: n variables x, k objectives f, and m constraints, of which the q inequalities come first.
"""
