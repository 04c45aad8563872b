"""Learns the offsets of radio anchors for trilateration.

One fix cannot: among four ranges, a misfit can be laid on any of them. It takes many fixes and the
motion between them, which is what the EKF keeps. So one runs beside it, on the radio's ranges.
"""

import math
from dataclasses import fields, replace

from grid_core import Landmarks, Pose, Sightings
from landmark_trilateration.ekf.localizer import BeaconEkf
from landmark_trilateration.settings import BeaconEkfSettings, LandmarkLocalizerSettings


class Auditor(BeaconEkf):
    """The trilaterator has put everything in order of time, and drives this one step by step."""

    def __init__(self, landmarks: Landmarks, settings: LandmarkLocalizerSettings) -> None:
        super().__init__(landmarks, ekf_settings(settings))
        self._clock = 0.0

    @property
    def offsets(self) -> dict[int, float]:
        """Metres by id, of the anchors that are known to be biased."""
        return self._offsets()

    @property
    def suspects(self) -> dict[int, float]:
        """The same of those of which one is likely biased."""
        return self._verdicts.suspects(self._belief)

    def follow(self, odometry: Pose, step: Pose, duration: float) -> None:
        """Take a step that starts at `odometry`."""
        self._move(step, duration)
        self._clock, self._odometry = self._clock + duration, odometry.compose(step)

    def hear(
        self, sightings: Sightings, odometry: Pose, back: Pose | None, lateness: float
    ) -> None:
        """Take the ranges of a message that have an id and no bearing."""
        ranges = [seen for seen in sightings.items if seen.id >= 0 and math.isnan(seen.bearing)]
        if ranges:
            self._odometry = odometry
            self._observe(replace(sightings, items=ranges), back, lateness)

    def review(self) -> None:
        """Bring `offsets` up to date."""
        self._review_offsets()


def ekf_settings(settings: LandmarkLocalizerSettings) -> BeaconEkfSettings:
    """Return the EKF's settings for the same robot."""
    names = [each.name for each in fields(LandmarkLocalizerSettings)]
    same = BeaconEkfSettings(**{name: getattr(settings, name) for name in names})
    has_odometry = settings.drift_noise < LandmarkLocalizerSettings().without_odometry().drift_noise
    return same if has_odometry else same.without_odometry()
