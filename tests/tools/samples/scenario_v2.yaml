version: 2
base: ramp
seed: 2
duration: 0.5
start: {per_route: 2}
guard: {brake: 5.0}
world_model: {brake: 6.0, time_gap: 0.6, within_sight: false}
