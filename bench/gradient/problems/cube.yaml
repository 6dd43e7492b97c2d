# A diffusion with a smooth lognormal coefficient in the unit cube.
constants: {cells: 32}
mesh: {cells: cells, dimension: 3}
parameters:
  - {name: y, distribution: uniform, min: -0.5, max: 0.5}
equation:
  diffusion: exp(y * sin(pi*x1) * sin(pi*x2))
  source: 1
objective: {beta: 1e-4}
