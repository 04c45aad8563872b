"""The quality-of-service profiles, chosen to connect with Nav2, RViz and lidar drivers."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LATEST = QoSProfile(depth=1)  # as a subscriber, it matches latched and plain publishers alike
HISTORY = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
STREAM = QoSProfile(depth=10)
# As a subscriber, best effort matches both the reliable and the best-effort drivers.
SENSOR = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
SENSOR_LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)  # for images
# Radios send one message for each anchor, all at once.
BURST = QoSProfile(depth=100)
SENSOR_BURST = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
TF = QoSProfile(depth=100)
TF_BATCH = QoSProfile(depth=500)  # all that a robot sends between two scans
TF_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
