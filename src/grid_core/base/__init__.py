"""The robot's body and its odometry."""
