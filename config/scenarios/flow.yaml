# Endless traffic: 450 m of approach, a 40 m acceleration lane, and 300 m more.
version: 3
duration: 480
traffic: {main: 2400, ramp: 1600}
vehicles: []
# Metered traffic changes slowly, so a vehicle can do with less thought and less talk than in the paper's scramble.
planner: {interval: 3}
mpc: {settled: 0.5, horizon: 20, neighbours: 4}
v2x: {neighbours: 10}
road:
  routes:
    - name: main
      points: [[-10, 0, 4.5], [800, 0, 4.5]]
      start: -10
      entry: 0
      through: 790
    - name: ramp
      points: [
        [-10, -21.7, 4.5], [100, -17.3, 4.5], [200, -13.3, 4.5], [300, -9.3, 4.5], [380, -6.1, 4.5],
        [390, -5.7, 4.5], [400, -5.3, 4.5], [410, -4.95, 4.5], [420, -4.7, 4.5], [430, -4.55, 4.5],
        [440, -4.5, 4.5], [450, -4.5, 4.5], [460, -4.5, 4.5], [490, -4.5, 4.5],
      ]
      entry: 0
      joins: main
      join_from: 450
