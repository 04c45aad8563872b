"""An initial pose is a hint: a head start for whatever fits near it."""

import itertools
from dataclasses import dataclass

import numpy as np

from grid_core import Floats, Pose
from grid_localization.matching.scan_matching import Beams, Places, ScanMatcher
from grid_localization.scan.recovery import FIRST_PENALTY

_OFFSETS = np.array(list(itertools.product((0, 1, -1, 2, -2), repeat=3)))  # in standard deviations


@dataclass(frozen=True, eq=False)
class Hint:
    """A suggested pose in the map frame, as of an odometry reading or else the next scan."""

    pose: Pose
    covariance: Floats | None = None
    odometry: Pose | None = None

    @property
    def head_start(self) -> float:
        """The log-odds in its favour.

        Nav2's simple commander sends the origin with a zero covariance when it has no pose at all.
        """
        is_certain = self.covariance is not None and not self.covariance.any()
        return 0.0 if is_certain and self.pose == Pose() else FIRST_PENALTY

    def match(self, matcher: ScanMatcher, beams: Beams, odometry: Pose) -> tuple[Places, Floats]:
        """Return the places that fit all round the hint, each with its prior log-weight."""
        scale, since = matcher.field.scale, (self.odometry or odometry).step_to(odometry)
        centre = matcher.field.grid.origin.step_to(self.pose.compose(since))
        given = np.zeros((3, 3)) if self.covariance is None else self.covariance
        spread = np.sqrt(abs(given.diagonal()))
        # People are less exact than they claim, and anything farther off is the search's job.
        sigma = min(max(*spread[:2], 0.25 * scale), scale)
        sigmas = np.array([sigma, sigma, min(max(spread[2], 0.1), 0.4)])
        found = matcher.refine(beams, Places.around(centre + _OFFSETS * sigmas, sigma, 0.1))
        errors = found.offsets_from(centre)
        return found, self.head_start - 0.5 * ((errors / sigmas) ** 2).sum(axis=1)
