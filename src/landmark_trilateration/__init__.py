"""Localization by landmarks: trilateration, the beacon EKF and the detectors that feed them."""

from grid_core._forwarding import forward

forward(__name__)
