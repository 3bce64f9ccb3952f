# The method as published: problem 8, Algorithm 2 with Table II, Algorithm 3 with Table I, and no repair.
planner: {method: consensus, order: position, before_start: true}
mpc:
  position_weight: [1.0, 1.0]
  input_weight: [1.0, 0.1]
  change_weight: [1.0, 0.3]
  final_weight: 10.0
  clearance_weight: 8.0
  clearance: 2.5
  lateral_weight: 0.0
  smooth_path: false
  follow_path: false
  road_edges: false
  limit_steer_rate: false
  forward_only: false
guard: {enabled: false}
sensors: {range: 0.0}
vehicle: {steer_rate: null, integrator: euler}
junction: {kerb_radius: 0.0}
