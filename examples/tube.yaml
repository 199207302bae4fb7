# A steel tube, held at one end and loaded at the other, in mm and N. Try: mmdn run examples/tube.yaml --reliability 99.9%
name: Tube
variables:
  - {name: diameter, lower: 30, upper: 120}
  - {name: wall, lower: 1, upper: 6}
definitions:
  load: 1000
  span: 1200
  strength: 355
  bore: diameter - 2*wall
  inertia: pi * (diameter^4 - bore^4) / 64
  sag: load * span^3 / (3 * 210000 * inertia)
  stress: load * span * diameter / (2 * inertia)
scatter:
  diameter: {tolerance: 0.5}
  wall: {tolerance: 10%}
  load: {distribution: gumbel, sd: 10%}
  strength: {distribution: lognormal, sd: 6%}
objectives:
  - {name: "mass [kg]", formula: 7.85e-6 * span * pi * (diameter^2 - bore^2) / 4}
  - {name: "sag [mm]", formula: sag}
constraints:
  - sag <= 10
  - stress <= strength
  - diameter / wall <= 50
