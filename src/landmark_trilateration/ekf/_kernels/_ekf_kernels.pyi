from collections.abc import Sequence

from grid_core.geometry import Floats
from grid_core.maps.landmarks import Landmarks
from grid_core.sensors.sightings import Sightings
from landmark_trilateration.settings import BeaconEkfSettings

class Model:
    def __init__(self, settings: BeaconEkfSettings, landmarks: Landmarks) -> None: ...

class View:
    count: int
    length: int
    anonymous: int
    anchors: list[int]
    def __init__(
        self,
        model: Model,
        sightings: Sightings,
        mount: Sequence[float],
        blur: Sequence[float] = ...,
    ) -> None: ...

class Things:
    def name(
        self, model: Model, view: View, sensor: Sequence[float], stamp: float
    ) -> list[int | None]: ...

class Filter:
    log_weight: float
    roughness: float
    matches: tuple[int, ...]
    misses: int
    may_have_crept: bool
    mean: Floats
    covariance: Floats
    noise_factors: tuple[float, float]
    def __init__(
        self, model: Model, pose: Sequence[float], covariance: Floats, log_weight: float = ...
    ) -> None: ...
    def copy(self) -> Filter: ...
    def predict(self, model: Model, step: Sequence[float], duration: float) -> None: ...
    def widen(self, position: float, yaw: float) -> None: ...
    def doubt_odometry(self, model: Model, share: float) -> None: ...
    def forget_ranges(self, model: Model) -> None: ...
    def takes_for_clutter(self, thing: int) -> bool: ...
    def explain(self, model: Model, view: View, within: float = ...) -> list[Filter]: ...
    def distance_to(self, other: Filter) -> float: ...

def suspect_anchors(
    filters: list[Filter], model: Model, view: View, known: set[int]
) -> list[Filter]: ...
def weigh_offsets(filters: list[Filter], model: Model) -> dict[int, tuple[float, float]]: ...
def blame_elsewhere(filters: list[Filter], model: Model) -> float: ...
def merge_alike(
    filters: list[Filter], same_within: float, lightest: float, most: int
) -> list[Filter]: ...
def summarize(
    filters: list[Filter], model: Model, step: Sequence[float], duration: float, one_place: float
) -> tuple[tuple[float, float, float], Floats, float]: ...
