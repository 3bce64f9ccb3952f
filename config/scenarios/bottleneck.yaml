# A rush hour of human drivers at an on-ramp. The road breaks down near the peak, and recovers after it.
version: 3
duration: 3000
traffic:
  main: [[0, 1900], [600, 3800], [1200, 3800], [1800, 1330]]
  ramp: [[0, 500], [600, 1000], [1200, 1000], [1800, 350]]
flow: {warm_up: 0, truck_share: 0.1}
humans: {share: 1}
detectors: [{name: after, route: main, s: 2600}]
vehicles: []
vehicle: {length: 4.5, width: 1.8, wheelbase: 2.7}
# For the automated vehicles, as on motorway.
planner: {interval: 3}
mpc: {settled: 0.5, horizon: 20, neighbours: 4, clearance: 0.9}
v2x: {neighbours: 10}
road:
  speed_limit: 30
  routes:
    - name: main
      points: [[0, 0, 3.5], [3000, 0, 3.5]]
      lanes: 2
    - name: ramp
      points: [
        [1700, -13.9, 3.5], [1800, -9.9, 3.5], [1880, -6.7, 3.5], [1900, -5.9, 3.5], [1920, -5.1, 3.5],
        [1940, -4.4, 3.5], [1960, -3.9, 3.5], [1980, -3.6, 3.5], [2000, -3.5, 3.5], [2020, -3.5, 3.5],
        [2040, -3.5, 3.5], [2250, -3.5, 3.5],
      ]
      joins: main
      join_from: 2000
