# Places in the bundled hospital: x and y in metres, and a yaw in radians if it matters.
version: 1
places:
  home: [0.6, 0.6, 1.57]
  reception: [0.7, 4.35, 3.14]
  lift: [9.25, 8.0, 1.57]
  sink: [11.2, 0.6]
  window: [1.2, 8.4]
