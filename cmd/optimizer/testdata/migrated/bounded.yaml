name: bounded
constants: {cells: 3}
mesh: {cells: cells}
parameters:
  - {name: k, distribution: uniform, min: 0.5, max: 1.5}
  - {name: s, distribution: uniform, min: 0, max: 1}
equation: {diffusion: k, source: 5*s*x1, control: -1}
objective: {target: 0, beta: 1e-4}
bounds: {min: 0.3, max: 1.6}
