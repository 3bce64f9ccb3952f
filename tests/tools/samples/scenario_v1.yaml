version: 1
base: ramp
seed: 2
duration: 0.5
clock: lockstep
vehicles: vehicles_v1.csv
planner: {method: pairwise, rounds: 33}
mpc: {solver: osqp}
v2x: {preset: cv2x, loss: 0.3}
events:
  - {time: 4.0, vehicle: a, do: brake, accel: -6.0}
  - {time: 1.0, vehicle: 7, do: radio_off, duration: 1.5}
