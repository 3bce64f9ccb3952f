# The ramp for 1:10 cars, in a hall of 26 m by 3 m. Every length and acceleration is scaled; times are not.
version: 3
road:
  speed_limit: 2.2
  routes:
    - name: main
      points: [[-1, 0, 0.8], [25, 0, 0.8]]
      start: -1
      entry: 0
      through: 24
    - name: ramp
      points: [
        [-1, -1.405, 0.8], [0, -1.3, 0.8], [2, -1.12, 0.8], [4, -0.98, 0.8], [6, -0.88, 0.8],
        [8, -0.82, 0.8], [10, -0.8, 0.8], [11, -0.8, 0.8], [12, -0.8, 0.8], [16, -0.8, 0.8],
      ]
      entry: 0
      joins: main
      join_from: 11
start: {stretch: [0, 10], spacing: [1.7, 2.5], speed: [1.1, 2.0]}
vehicle: {length: 0.58, width: 0.31, wheelbase: 0.33, max_accel: 3.0, max_steer: 0.41, steer_rate: 3.2}
classes:
  car: {mass: 3.5, drag_area: 0.03, rolling_resistance: 0.03}
  truck: {length: 1.2, width: 0.31, cruise: 1.8, max_accel: 2, engine_accel: 0.15, mass: 20, drag_area: 0.06, rolling_resistance: 0.03}
world_model: {brake: 2.0, margin: 0.15, comfort_accel: 0.4, lateral_accel: 0.8, standstill_gap: 0.35}
planner: {standstill_gap: 0.35, comfort_accel: 0.4, free_accel: 0.3, metering: null, safe_distance: 1.4, slot_length: 1.6}
mpc: {input_weight: [1.0, 0.03], change_weight: [0.17, 0.3], clearance: 0.25, lateral_accel: 0.8, grip: 4.0}
guard: {brake: 2.0, unheard_brake: 2.0, follower_brake: 1.7, margin: 0.15}
sensors: {range: 15}
humans: {standstill_gap: 0.35, accel: 0.3, comfort_brake: 0.4, max_brake: 2.0}
