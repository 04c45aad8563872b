"""Localization by landmarks: trilateration, the beacon EKF and the detectors that feed them."""

from typing import TYPE_CHECKING

from grid_core._forwarding import forward

if TYPE_CHECKING:
    from landmark_trilateration.anchor_fault import AnchorFault
    from landmark_trilateration.ekf.localizer import BeaconEkf
    from landmark_trilateration.multilateration.least_squares import trilaterate
    from landmark_trilateration.multilateration.localizer import Trilaterator
    from landmark_trilateration.settings import BeaconEkfSettings, TrilaterationSettings

__all__ = [
    "AnchorFault",
    "BeaconEkf",
    "BeaconEkfSettings",
    "TrilaterationSettings",
    "Trilaterator",
    "trilaterate",
]

forward(__name__)
