"""What the landmark detector can be told."""

from dataclasses import dataclass

from grid_core import Settings, setting


@dataclass(frozen=True)
class DetectorSettings(Settings):
    """Which sensor is used, and how landmarks are told from the rest of what it senses."""

    landmark_sensor: str = setting(
        "camera",
        "Coloured cylinders in an image, reflectors in a scan, tags on TF, or Range messages",
        choices=("camera", "reflectors", "tags", "ranges"),
        fixed=True,
    )
    max_sighting_range: float = setting(100.0, "Farther things are left out", "m", (0.01, 1e6))
    range_source: str = setting(
        "auto",
        "Of a cylinder: the lidar, its apparent size, or the lidar wherever a beam meets it",
        choices=("auto", "lidar", "size"),
        fixed=True,
    )
    image_is_rectified: bool = setting(False, "Whether the distortion is already out", fixed=True)
    hue_tolerance: float = setting(
        0.35, "How far a pixel may be from a colour", "rad", (0.01, 3.15)
    )
    min_saturation: float = setting(0.45, "Paler pixels have no colour", "", (0, 1))
    min_brightness: float = setting(0.15, "Darker pixels have no colour", "", (0, 1))
    min_blob_size: int = setting(5, "Least width and height of a cylinder", "pixels", (2, 1000))
    min_intensity: float = setting(
        0.0, "Of a reflector, in the lidar's unit; 0 is 2.5 times the scan's median", "", (0, 1e12)
    )
    max_reflector_width: float = setting(0.3, "Wider bright things are left out", "m", (0.001, 10))
    antenna_frame_id: str = setting(
        "", "Where Range messages are measured from; the default is the base", fixed=True
    )
