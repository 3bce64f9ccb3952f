# The ramp, with the car of driver.py for each external vehicle.
version: 3
base: ramp
car:
  origin: start
  point: rear_axle
  length: 4.508
  width: 1.61
  wheelbase: 2.579
  steer_rate: 0.4
  steer_lag: 0.2  # the steering's own, and the tyres'
