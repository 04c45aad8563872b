"""Localization by landmarks: trilateration, the beacon EKF and the detectors that feed them."""
