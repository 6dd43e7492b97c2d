# Each quarter of the square has its own conductivity, so the cost's curvature
# varies strongly with y, and in a different place for each parameter.
name: checkerboard
constants: {cells: 12}
mesh: {cells: cells}
parameters:
  - {name: k1, distribution: uniform, min: 0.1, max: 2}
  - {name: k2, distribution: uniform, min: 0.1, max: 2}
  - {name: k3, distribution: uniform, min: 0.1, max: 2}
  - {name: k4, distribution: uniform, min: 0.1, max: 2}
equation:
  diffusion: (x1<0.5)*((x2<0.5)*k1 + (x2>=0.5)*k2) + (x1>=0.5)*((x2<0.5)*k3 + (x2>=0.5)*k4)
  source: 1
objective:
  target: 0.1*sin(2*pi*x1)
  beta: 1e-6
