# The ramp in a hall, with the car of driver.py --small --speed-only --dead-band 0.2 for each external vehicle.
version: 3
base: f1tenth
car:
  origin: start
  point: rear_axle
  steer_lag: 0.12  # the steering's own, and the tyres'
  min_speed: 0.2
