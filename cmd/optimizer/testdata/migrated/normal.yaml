name: normal
constants: {cells: 3}
mesh: {cells: cells}
parameters:
  - {name: k, distribution: normal, mean: 0, stddev: 0.3}
  - {name: s, distribution: uniform, min: 0, max: 1}
equation: {diffusion: exp(k), source: s*x1}
objective: {target: 1, beta: 1e-3}
