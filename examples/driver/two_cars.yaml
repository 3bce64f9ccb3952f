# Two cars of driver.py that stand side by side, have no sensors, and talk to each other over UDP.
version: 3
base: scenario.yaml
external: [cav1, cav2]
vehicles:
  - {id: cav1, route: main, s: 60, speed: 0, through: 240}
  - {id: cav2, route: ramp, s: 60, speed: 0, through: 190}
sensors: {range: 0}
v2x: {transport: udp}
