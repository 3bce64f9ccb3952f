# C-V2X among 300 vehicles/km.
# Delivery by distance: the analytical model of Sepulcre, Gozalvez and others, arXiv 1807.06508.
v2x:
  technology: cv2x
  range: 400.0
  latency: 0.025
  jitter: 0.01
  delivery: [[50, 0.949], [100, 0.924], [200, 0.844], [300, 0.673], [400, 0.451]]
