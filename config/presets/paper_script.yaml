# The published method with the weights that the authors' own ramp script uses in place of Table I.
base: paper
mpc:
  solver: osqp_cold
  iterations: 2
  position_weight: [0.25, 0.5]
  input_weight: [0.1, 0.6]
  change_weight: [4.5, 0.0]
  clearance_weight: 1.0
