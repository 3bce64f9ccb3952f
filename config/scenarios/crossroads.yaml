# The paper's crossroads. junction.vehicles takes 4, 8 or 12 of its vehicles.
version: 3
road: {speed_limit: 7.0}
junction: {layout: crossroads}
