"""What the user is told at the end of a beacon replay."""

from collections import Counter

from grid_core import Confidence, PoseEstimate
from gridnav.replay.track import Track
from landmark_trilateration import AnchorFault, BeaconEkf, Trilaterator


class BeaconTally:
    """Counts the estimates as they pass."""

    def __init__(self, localizer: BeaconEkf | Trilaterator) -> None:
        self.localizer, self.track = localizer, Track()
        self.counts: Counter[Confidence] = Counter()
        self._unplaced = 0
        self._rejected: Counter[int] = Counter()
        self._faults: dict[tuple[int, str], AnchorFault] = {}  # the latest, by id and kind
        self._faulty_rows: Counter[tuple[int, str]] = Counter()

    def add(self, estimate: PoseEstimate | None) -> None:
        """Take the estimate of one row."""
        for fault in self.localizer.anchor_faults:
            self._faults[fault.id, fault.kind] = fault
            self._faulty_rows[fault.id, fault.kind] += 1
        if estimate is None:
            self._unplaced += 1
            return
        self.counts[estimate.confidence] += 1
        self.track.add(estimate)
        is_decided = estimate.confidence is not Confidence.AMBIGUOUS  # else the blame is a guess
        if isinstance(self.localizer, Trilaterator) and is_decided:
            self._rejected.update(self.localizer.rejected_ids)

    def print_notes(self) -> None:
        """Say what was learnt, faulty, rejected and left out."""
        localizer, placed = self.localizer, self.counts.total()
        if self._unplaced and placed:
            print(f"Rows before the first fix, with the middle of the landmarks: {self._unplaced}")
        if isinstance(localizer, BeaconEkf) and (learnt := localizer.calibration):
            scale, offset = learnt.range_scale, learnt.range_offset
            print(f"Learnt: range_scale {scale:.4f}, range_offset {offset:.3f}")
            for name in ("odometry", "range", "bearing"):
                if (factor := getattr(learnt, f"{name}_noise_factor")) > 1.5:
                    print(f"The {name} noise is about {factor:.1f} times what the settings say")
        lasting, rows = localizer.anchor_faults, placed + self._unplaced
        for key, fault in sorted(self._faults.items()):
            when = "At the end" if fault in lasting else "For a while"
            print(f"{when}, {fault} (in {self._faulty_rows[key]} of {rows} rows)")
        for identity, count in self._rejected.most_common(5):
            print(f"The range to landmark {identity} is rejected in {count} of the poses")
        if localizer.unknown_ids:
            ids = ", ".join(map(str, sorted(localizer.unknown_ids)[:12]))
            print(f"Left out, since these ids are not in the landmarks file: {ids}")
        if localizer.late_count:
            print(f"Messages left out, for want of odometry at their time: {localizer.late_count}")
