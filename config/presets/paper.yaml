# The method as published: problem 8, Algorithm 2 with Table II, Algorithm 3 with Table I, and no repair.
# The paper's values stand here even where the defaults agree, so that tuning those cannot change it.
planner:
  method: consensus
  order: position
  revise_order: false
  fall_back: false
  before_start: true
  rounds: 33
  horizon: 90
  lag: 0.1
  safe_distance: 10.0
  slot_length: 14.14
  last_merge: 0.6
  merge_interval: 0.7
mpc:
  horizon: 30
  iterations: 3
  settled: 0.0
  position_weight: [1.0, 1.0]
  input_weight: [1.0, 0.1]
  change_weight: [1.0, 0.3]
  final_weight: 10.0
  clearance_weight: 8.0
  clearance: 2.5
  lateral_weight: 0.0
  jerk_weight: 0.0
  max_jerk: null
  grip: null
  smooth_path: false
  follow_path: false
  road_edges: false
  limit_steer_rate: false
  forward_only: false
  model_lags: false
  calibrate: false
guard: {enabled: false}
sensors: {range: 0.0}
v2x: {packet_version: 1, congestion_control: false}
vehicle: {engine_accel: null, steer_rate: null, integrator: euler}
classes: {truck: {wheelbase: null, cruise: null, max_accel: null, engine_accel: null}}  # it is only larger than a car
junction: {kerb_radius: 0.0}
