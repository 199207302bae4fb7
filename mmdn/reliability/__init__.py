"""Designs that survive their scatter: each one's reliability, and the front at a stated one.

Notation. A built part is a point u (d,) of standard normal space, and it fails a limit where g(x, u) > 0. A chance of
failure is handled as its index β, the distance from the origin of a half-space that has that chance.

`assessment` gives the reliability of designs: `modes` finds where each is most likely to fail, and `sampling` counts
failures there. That is too slow and too rough for a solver. So `calibration` fits a smooth `guide` to assessed designs,
`transform` adds the guide to the model as one more inequality, and `passes` solves and assesses until they agree.
"""
