"""A small simulator: steady heat flow in a tapered pin fin, by finite volumes. Lengths come in mm.

It reads one design as JSON, and prints the heat that the fin sheds [W] and the temperature of its tip [°C].
"""

import json
import math
import sys

CONDUCTIVITY = {"aluminium": 205.0, "copper": 390.0}  # W/(m K)
CHIP, AIR, CELLS = 85.0, 25.0, 200

design = json.load(sys.stdin)
length, base, top = (design[name] / 1000 for name in ("length", "base", "top"))
if length / top > 90:
    sys.exit("The mesh is too stretched.")  # Real simulators fail in places too.

# From the tip to the base, for a tip 1 K above the air. The equation is linear, so the answer is scaled afterwards.
excess, heat, step = 1.0, 0.0, length / CELLS
for cell in range(CELLS):
    diameter = top + (base - top) * (cell + 0.5) / CELLS
    film = 6.0 / math.sqrt(diameter)  # W/(m² K), for a cylinder in a cross flow of a few m/s
    heat += film * math.pi * diameter * step * excess
    excess += heat * step / (CONDUCTIVITY[design["metal"]] * math.pi * diameter**2 / 4)

scale = (CHIP - AIR) / excess
print(json.dumps({"heat": heat * scale, "tip": AIR + scale}))
