"""Proven fronts of linear models, by HiGHS.

`program.py` scales the matrix, `highs.py` runs one program, and `solver.py` turns its answers into checked designs.
With those, a front is found by one of four methods:

                     two objectives    more
    continuous       curve.py          surface.py
    whole numbers    boxes.py          zones.py
"""
