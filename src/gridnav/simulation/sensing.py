"""The way from the simulator's landmark sensor to sightings, as the detector node would take it."""

from grid_core import Scan, Sightings
from grid_simulation import Simulator
from landmark_trilateration.detectors._finder import Finder
from landmark_trilateration.detectors.settings import DetectorSettings


class Sensing:
    """The true pose goes only into the simulator's own sensors."""

    def __init__(self, robot: Simulator, settings: DetectorSettings) -> None:
        assert robot.landmark_sensors
        self._robot, self._sensors = robot, robot.landmark_sensors
        self._kind = self._sensors.settings.landmark_sensor
        self._finder = Finder(self._sensors.scene.landmarks, settings, self._kind)

    def read(self, scan: Scan | None) -> Sightings | None:
        """Return the sightings that are due after a step, which may have given a scan."""
        robot, sensors, finder = self._robot, self._sensors, self._finder
        mount = sensors.settings.sensor_mount
        if scan:
            finder.last_scan = scan, robot.odometry
        if self._kind == "reflectors":
            mount = robot.settings.lidar_mount.matrix()
            cloud = scan and finder.reflectors(scan, mount)
        elif not sensors.is_due(robot.time):
            cloud = None
        elif finder.cylinders:
            obstacles = finder.obstacles(robot.time, robot.odometry)
            image = sensors.image(robot.pose), sensors.settings.camera, mount
            cloud = finder.cylinders.find(robot.time, "", *image, obstacles)
        else:
            read = sensors.ranges if self._kind == "ranges" else sensors.points
            cloud = read(robot.time, "", robot.pose)
        return cloud.within(finder.settings.max_sighting_range).placed(mount) if cloud else None
