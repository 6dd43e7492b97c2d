# The shell of a slowly turning roller, 1 m around and 1 m wide, is unrolled: x1 runs around it.
# A strip of lamps makes up for a cold web and the bearings. SI units; u is in W/m².
constants: {thickness: 0.005}
mesh: {cells: 40, periodic: x1}
parameters:
  - {name: contact, distribution: lognormal, mu: 5, sigma: 0.1} # W/(m² K) to the web
  - {name: offset, distribution: normal, mean: 0, stddev: 0.01} # of the web from the middle
equation:
  diffusion: 45 * thickness
  velocity: [3.6e6 * thickness * 0.01, 0]
  stabilization: supg
  source: (300 - z) * (10 + contact * (x1 > 0.5) * (x1 < 0.8) * (1 - tanh((abs(x2 - 0.5 - offset) - 0.3) / 0.05)) / 2)
  control: (x1 > 0.1) * (x1 < 0.3)
boundary:
  - {where: [bottom, top], robin: {coefficient: 2, value: 300}}
objective:
  target: 420
  weight: (x1 > 0.5) * (x1 < 0.8)
  beta: 1e-8
bounds: {min: 0}
