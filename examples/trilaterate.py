"""Fix a position from the ranges to four beacons, and say how sure it is."""

from landmark_trilateration import trilaterate

beacons = [(0, 0), (8, 0), (8, 6), (0, 6)]
fix = trilaterate(beacons, ranges=[3.61, 5.39, 6.40, 5.00], sigmas=0.05)
print(*fix.position, fix.confidence.value)
