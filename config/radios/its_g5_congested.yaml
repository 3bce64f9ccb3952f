# ITS-G5 on a channel congested by 500-byte packets at 25 Hz.
# Delivery by distance: the analytical model of Sepulcre, Gozalvez and others, arXiv 2104.07923.
v2x:
  technology: its_g5
  range: 400.0
  latency: 0.01
  jitter: 0.0
  delivery: [[50, 0.697], [100, 0.524], [200, 0.130], [300, 0.014], [400, 0.0]]
