# A metal ball and rod conduct about a hundred times as well as the resin around them.
mesh: {file: inclusions.msh}
parameters:
  - {name: y, distribution: uniform, min: -0.5, max: 0.5}
equation:
  diffusion: {metal: 100 * exp(y), resin: 1}
  source: 1
objective: {beta: 1e-4}
