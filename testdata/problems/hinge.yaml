# A limit that one draw in 400 passes at the answer. The state is a + air - u everywhere, so the
# best u solves 200 E[max(a + air - u - 85, 0)] = 1. It is 20.3905, and the objective is 22.39.
name: hinge
mesh: {cells: 2, dimension: 1}
parameters:
  - {name: a, distribution: normal, mean: 50, stddev: 6}
  - {name: air, distribution: normal, mean: 35, stddev: 4}
equation: {diffusion: 1, reaction: 1, source: a + air}
boundary: []
control: {actuators: [{name: cooler, shape: -1, min: 0, max: 60}]}
objective: {weight: 0, integrand: "100 * max(z - 85, 0)^2", price: 1}
