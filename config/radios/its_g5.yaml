# ITS-G5 (802.11p) among 60 vehicles/km.
# Delivery by distance: the analytical model of Sepulcre, Gozalvez and others, arXiv 2104.07923.
v2x:
  technology: its_g5
  range: 400.0
  latency: 0.01
  jitter: 0.0
  delivery: [[50, 0.976], [100, 0.963], [200, 0.852], [300, 0.297], [400, 0.019]]
