version: 3
base: flow
seed: 2
duration: 0.5
classes:
  truck: {mass: 30000}
  bus: {length: 11, width: 2.5, wheelbase: 5.8, cruise: 20, engine_accel: 1.1, share: 0.05}
traffic: {main: [[0, 900], [600, 1800]], ramp: 500}
vehicles:
  - {id: t, route: main, s: 20, speed: 20, class: truck, time: 0.3}
detectors: [{name: after, route: main, s: 600}]
events:
  - {time: 0.4, vehicle: t, do: brake, duration: 30}
