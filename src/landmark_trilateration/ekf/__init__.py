"""The beacon EKF."""
