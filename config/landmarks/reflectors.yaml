# Reflective posts along the lab arena's walls. They all look alike, so their spacing is uneven:
# four in the corners would fit the robot in four places.
version: 1
landmarks:
  - {id: 1, x: -1.9, y: 1.9, radius: 0.05}
  - {id: 2, x: 0.2, y: 1.9, radius: 0.05}
  - {id: 3, x: 1.9, y: 1.1, radius: 0.05}
  - {id: 4, x: 1.9, y: -1.9, radius: 0.05}
  - {id: 5, x: -0.9, y: -1.9, radius: 0.05}
  - {id: 6, x: -1.9, y: -0.8, radius: 0.05}
