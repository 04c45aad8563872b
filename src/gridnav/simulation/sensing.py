"""The way from the simulator's landmark sensor to sightings, as the detector node would take it."""

from grid_core.geometry import Pose
from grid_core.sensors.scan import Scan
from grid_core.sensors.sightings import Sightings
from grid_simulation.simulator import Simulator
from landmark_trilateration.detectors.cylinders import CylinderFinder
from landmark_trilateration.detectors.reflectors import find_reflectors
from landmark_trilateration.detectors.settings import DetectorSettings


class Sensing:
    """The true pose goes only into the simulator's own sensors."""

    def __init__(self, robot: Simulator, settings: DetectorSettings) -> None:
        assert robot.landmark_sensors
        self._robot, self._sensors, self._settings = robot, robot.landmark_sensors, settings
        self._kind, landmarks = (
            self._sensors.settings.landmark_sensor,
            self._sensors.scene.landmarks,
        )
        self._cylinders = CylinderFinder(landmarks, settings) if self._kind == "camera" else None
        self._radius = landmarks.usual_radius
        self._last_scan: tuple[Scan, Pose] | None = None

    def read(self, scan: Scan | None) -> Sightings | None:
        """Return the sightings that are due after a step, which may have given a scan."""
        robot, sensors, mount = self._robot, self._sensors, self._sensors.settings.sensor_mount
        self._last_scan = (scan, robot.odometry) if scan else self._last_scan
        if self._kind == "reflectors":
            mount = robot.settings.lidar_mount.matrix()
            cloud = scan and find_reflectors(scan, mount, self._radius, self._settings)
        elif not sensors.is_due(robot.time):
            cloud = None
        elif self._cylinders:
            last = self._last_scan
            obstacles = robot.odometry.step_to(last[1]).transform(last[0].points) if last else None
            image = sensors.image(robot.pose), sensors.settings.camera, mount
            cloud = self._cylinders.find(robot.time, "", *image, obstacles)
        else:
            read = sensors.ranges if self._kind == "ranges" else sensors.points
            cloud = read(robot.time, "", robot.pose)
        return cloud.within(self._settings.max_sighting_range).placed(mount) if cloud else None
