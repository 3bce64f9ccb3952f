# Ten vehicles on the motorway, which two cores can drive on ROS. Cars pass a slow truck, and make room for both ramps.
version: 3
base: motorway
duration: null
traffic: {}
vehicles:
  - {id: cav1, route: main, lane: 0, s: 150, speed: 28}
  - {id: cav2, route: main, lane: 0, s: 110, speed: 28}
  - {id: cav3, route: main, lane: 1, s: 185, speed: 30}
  - {id: cav4, route: main, lane: 2, s: 130, speed: 30}
  - {id: cav5, route: main, lane: 0, s: 700, speed: 28}
  - {id: truck, route: main, lane: 0, s: 345, speed: 23, cruise: 23, length: 12, width: 2.5, engine_accel: 1}
  - {id: cav6, route: ramp, s: 170, speed: 25}
  - {id: cav7, route: ramp, s: 135, speed: 25}
  - {id: cav8, route: ramp2, s: 715, speed: 25}
  - {id: cav9, route: ramp2, s: 680, speed: 25}
