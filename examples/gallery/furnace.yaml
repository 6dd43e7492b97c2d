# A steel rod, 1 m long and 20 mm thick, is tempered between cooled clamps. SI units; u is in W/m.
constants: {area: pi * 0.01^2, perimeter: 2 * pi * 0.01, sigma: 5.67e-8}
mesh: {cells: 100, dimension: 1}
parameters:
  - {name: k, distribution: normal, mean: 27, stddev: 1.5}
  - {name: emissivity, distribution: triangular, min: 0.6, mode: 0.8, max: 0.9}
equation:
  diffusion: k * area
  source: perimeter * (emissivity * sigma * (293^4 - z^4) + 3.5 * (293 - z) * abs(293 - z)^0.25)
boundary:
  - {where: all, dirichlet: 293}
control:
  actuators:
    - {name: left, shape: (0.25 < x1) * (x1 < 0.35)}
    - {name: middle, shape: (0.35 < x1) * (x1 < 0.65)}
    - {name: right, shape: (0.65 < x1) * (x1 < 0.75)}
objective:
  target: 600
  weight: (0.3 < x1) * (x1 < 0.7)
  beta: 0
bounds: {min: 0, max: 1000}
