# Endless traffic on three lanes, with two on-ramps. The slow lane alone cannot take both.
version: 3
duration: 300
traffic: {main: 9000, ramp: 1800, ramp2: 1800}
flow: {warm_up: 60}  # a trip takes 50 s
vehicles: []
vehicle: {length: 4.5, width: 1.8, wheelbase: 2.7}
# With the default time gap of 0.45 s, the densest bursts of arrivals leave the lanes no reserve.
planner: {interval: 3, time_gap: 0.42}
# Cars in neighbouring lanes pass each other at 1.7 m, and trucks at 1 m.
mpc: {settled: 0.5, horizon: 20, neighbours: 4, clearance: 0.9}
v2x: {neighbours: 10}
road:
  speed_limit: 30
  routes:
    - name: main
      points: [[-20, 0, 3.5], [1520, 0, 3.5]]
      start: -20
      entry: 0
      through: 1500
      lanes: 3
    - name: ramp
      points: [
        [50, -17.9, 3.5], [150, -13.9, 3.5], [250, -9.9, 3.5], [330, -6.7, 3.5], [350, -5.9, 3.5], [370, -5.1, 3.5],
        [390, -4.4, 3.5], [410, -3.9, 3.5], [430, -3.6, 3.5], [450, -3.5, 3.5], [470, -3.5, 3.5], [490, -3.5, 3.5],
        [650, -3.5, 3.5],
      ]
      joins: main
      join_from: 450
    - name: ramp2
      points: [
        [650, -17.9, 3.5], [750, -13.9, 3.5], [850, -9.9, 3.5], [930, -6.7, 3.5], [950, -5.9, 3.5], [970, -5.1, 3.5],
        [990, -4.4, 3.5], [1010, -3.9, 3.5], [1030, -3.6, 3.5], [1050, -3.5, 3.5], [1070, -3.5, 3.5], [1090, -3.5, 3.5],
        [1250, -3.5, 3.5],
      ]
      joins: main
      join_from: 1050
