# Three heater rings hold a radiating plate at 700 K. SI units; u is in W/cm³.
constants: {sigma: 5.67e-8}
mesh: {file: hotplate.msh}
parameters:
  - {name: emissivity, distribution: uniform, min: 0.75, max: 0.85}
  - {name: wall, distribution: normal, mean: 330, stddev: 10}
  - {name: gap, distribution: lognormal, mu: 3, sigma: 0.1} # W/(m² K) to the cooled base
equation:
  diffusion: [60, 60, 25]
boundary:
  - {where: [top, rim], flux: emissivity * sigma * (wall^4 - z^4)}
  - {where: bottom, robin: {coefficient: gap, value: 300}}
control:
  actuators:
    - {name: centre, shape: {centre: 1e6}}
    - {name: middle, shape: {middle: 1e6}}
    - {name: edge, shape: {edge: 1e6}}
objective: {target: 700, beta: 0}
bounds: {min: 0, max: 5}
