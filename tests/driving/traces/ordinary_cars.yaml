# Cars with delay, lags and hidden flaws, noisy sensors and a lossy radio, on lanes of a real width.
duration: 16
road:
  speed_limit: 27
  routes:
    - {name: main, points: [[0, 0, 3.5], [600, 0, 3.5]]}
    - name: ramp
      points: [[0, -14, 3.5], [90, -7.5, 3.5], [170, -4, 3.5], [210, -3.5, 3.5], [220, -3.5, 3.5], [380, -3.5, 3.5]]
      joins: main
      join_from: 220
vehicle: {length: 4.6, width: 1.85, wheelbase: 2.8, delay: 0.15, accel_lag: 0.35, steer_lag: 0.2}
plant: {speed_gain: 1.04, steer_offset: 0.004, lag_factor: 1.2}
sensors: {range: 200, noise: 0.1, delay: 0.1}
v2x: {preset: cv2x}
vehicles:
  - {id: a, route: main, s: 70, speed: 25}
  - {id: b, route: main, s: 25, speed: 25}
  - {id: c, route: ramp, s: 75, speed: 20}
  - {id: d, route: ramp, s: 35, speed: 20}
