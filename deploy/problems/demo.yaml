# The built-in contaminant problem, on a mesh fine enough that a run can be watched.
# Files put beside this one can be served without a rebuild.
name: demo
constants: {cells: 512, beta: 1e-4}
mesh: {cells: cells}
parameters:
  - {name: y1, distribution: uniform, min: 0, max: 1}
  - {name: y2, distribution: uniform, min: 0, max: 1}
  - {name: y3, distribution: uniform, min: 0, max: 1}
  - {name: y4, distribution: uniform, min: 0, max: 1}
  - {name: y5, distribution: uniform, min: 0, max: 1}
equation:
  diffusion: 0.5 + exp(y3 - 1)
  velocity: [y4 - y5*x1, y5*x2]
  source: exp(-((x1 - y1)^2 + (x2 - y2)^2))
  control: -1
objective:
  target: 0
  beta: beta
