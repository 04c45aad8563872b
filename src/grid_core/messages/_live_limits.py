"""How a running node's message filters wait for TF. A bag's replay can afford more."""

PATIENCE = 2.0  # s that a reading may wait for its odometry
SLACK = 0.1  # s, for the first readings, which may be a little older than the first odometry
