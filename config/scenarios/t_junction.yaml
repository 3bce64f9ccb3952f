# The paper's T-junction: three vehicles that arrive together.
version: 3
road: {speed_limit: 7.0}
junction: {layout: t}
