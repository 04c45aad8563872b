import math
from dataclasses import replace
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from grid_core.errors import InputError
from grid_core.geometry import Pose
from grid_core.maps.grid import Grid
from grid_core.maps.landmarks import Landmark, Landmarks
from grid_core.messages.images import pixels_from
from grid_core.sensors.camera import OPTICAL_AXES, Camera
from grid_core.sensors.scan import Scan
from grid_simulation.sensors.landmark_sensors import LandmarkSensors, LandmarkSensorSettings
from grid_simulation.simulator import Simulator, SimulatorSettings
from grid_simulation.world.scene import Scene
from landmark_trilateration.detectors.cylinders import CylinderFinder
from landmark_trilateration.detectors.named import find_tags, read_range
from landmark_trilateration.detectors.reflectors import find_reflectors
from landmark_trilateration.detectors.settings import DetectorSettings
from support.beacon_world import landmarks_at
from support.helpers import painted

RED, BLUE = (
    Landmark(1, 3, 0.8, None, 0.15, (255, 0, 0)),
    Landmark(2, 2, -0.6, None, 0.1, (0, 0, 255)),
)
CYLINDERS = Landmarks([RED, BLUE])
FLOOR = Grid(np.zeros((200, 200), np.int8), 0.05, Pose(-5, -5))
PINHOLE = Camera(320, 240, 260, 260, 159.5, 119.5)


def mount_of(roll=0.0, pitch=0.0, yaw=0.0, axes=OPTICAL_AXES):
    mount = Pose(0.2, 0.1).matrix(0.4)
    mount[:3, :3] = Rotation.from_euler("xyz", (roll, pitch, yaw)).as_matrix() @ axes
    return mount


def photograph(camera, mount, cylinders=CYLINDERS):
    """Trace a ray through each pixel to cylinders that are 0.8 m tall."""
    rows, columns = np.indices((camera.height, camera.width)).reshape(2, -1)
    rays = camera.rays(columns, rows) @ mount[:3, :3].T
    rays /= np.hypot(*rays[:, :2].T)[:, None]
    image = np.full((len(rays), 3), 140, np.uint8)
    for each in cylinders:
        x, y = each.x - mount[0, 3], each.y - mount[1, 3]
        along, chord = rays[:, :2] @ (x, y), each.radius**2 - (rays[:, :2] @ (y, -x)) ** 2
        level = mount[2, 3] + rays[:, 2] * (along - np.sqrt(abs(chord)))
        image[(chord > 0) & (along > 0) & (level > 0) & (level < 0.8)] = (
            0.7 * np.array(each.color) + 20
        )
    return image.reshape(camera.height, camera.width, 3)


def centres(cloud, mount, landmarks=CYLINDERS):
    """Return where the sightings put each landmark's centre, by id."""
    placed, found = cloud.placed(mount), {}
    for distance, bearing, name in placed.items:
        radius = landmarks[landmarks.index_of[name]].radius
        found[name] = placed.mount.compose(Pose(yaw=bearing)).compose(Pose(distance + radius))[:2]
    return found


def find(image, camera=PINHOLE, mount=None, obstacles=None, **settings):
    finder = CylinderFinder(CYLINDERS, DetectorSettings(**settings))
    return finder.find(
        0, "camera", image, camera, mount_of() if mount is None else mount, obstacles
    )


@pytest.mark.parametrize(
    ("camera", "mount"),
    [
        (PINHOLE, mount_of()),
        (PINHOLE, mount_of(0.05, 0.3, -0.1)),
        (PINHOLE, mount_of(math.pi)),
        (PINHOLE, mount_of(math.pi / 2, 0, -0.08)),
        (replace(PINHOLE, distortion=(-0.3, 0.1, 0.002, -0.001, 0)), mount_of()),
        (replace(PINHOLE, distortion=(0.05, -0.01, 0, 0), is_fisheye=True), mount_of()),
    ],
)
def test_cylinders_are_placed_by_their_apparent_size(camera, mount):
    found = centres(find(photograph(camera, mount), camera, mount), mount)
    assert found[1] == pytest.approx((3, 0.8), abs=0.11)
    assert found[2] == pytest.approx((2, -0.6), abs=0.07)


def test_undistorting_inverts_the_published_models():
    x, y, (k1, k2, p1, p2) = 0.4, -0.3, (-0.25, 0.08, 0.003, -0.002)
    radial = 1 + k1 * 0.25 + k2 * 0.25**2
    u = x * radial + 2 * p1 * x * y + p2 * (0.25 + 2 * x * x)
    v = y * radial + p1 * (0.25 + 2 * y * y) + 2 * p2 * x * y
    ray = Camera(9, 9, 1, 1, 0, 0, (k1, k2, p1, p2)).rays(np.array([u]), np.array([v]))[0]
    assert ray == pytest.approx([x, y, 1])
    bent = np.array([1.2 * (1 + 0.05 * 1.2**2)])
    ray = Camera(9, 9, 1, 1, 0, 0, (0.05,), is_fisheye=True).rays(bent, np.zeros(1))[0]
    assert ray == pytest.approx([math.sin(1.2), 0, math.cos(1.2)])


def test_an_image_may_name_the_cameras_link():
    link = mount_of(axes=np.eye(3))
    found = centres(find(photograph(PINHOLE, mount_of()), mount=link), link)
    assert found[2] == pytest.approx((2, -0.6), abs=0.07)


def test_the_lidar_gives_the_range_and_drops_what_it_contradicts():
    angles, image = np.radians(np.arange(-60, 60)), photograph(PINHOLE, mount_of())
    ranges = np.minimum(Scene(FLOOR, CYLINDERS).cast_rays(Pose(), angles, 9)[0], 6)
    points = ranges[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    image[20:50, 20:50] = 0, 0, 200  # a poster
    found = centres(find(image, obstacles=points), mount_of())
    assert found[1] == pytest.approx((3, 0.8), abs=0.015)
    assert found[2] == pytest.approx((2, -0.6), abs=0.015)
    assert sorted(find(image).ids) == [-1, -1, 1]  # with no lidar, neither blue blob is named


def test_a_cylinder_that_another_half_hides_is_left_out():
    in_front = replace(BLUE, x=1.6, y=0.55)
    assert find(photograph(PINHOLE, mount_of(), [RED, in_front])).ids.tolist() == [2]


def test_a_highlight_does_not_split_a_cylinder():
    image = photograph(PINHOLE, mount_of())
    middle = round(np.flatnonzero((image[120] == (20, 20, 198)).all(axis=1)).mean())
    image[:, middle - 3 : middle + 3] = 255
    assert centres(find(image), mount_of())[2] == pytest.approx((2, -0.6), abs=0.07)


def test_a_lidar_that_passes_over_the_cylinders_gives_no_range_of_the_wall():
    finder, wall = (
        CylinderFinder(CYLINDERS, DetectorSettings()),
        np.linspace((4.2, -4), (4.2, 4), 400),
    )
    cloud = finder.find(0, "camera", photograph(PINHOLE, mount_of()), PINHOLE, mount_of(), wall)
    assert (len(cloud.ids), finder.contradicted) == (0, 2)


def test_a_cylinder_that_the_image_cuts_is_left_out():
    mount = mount_of(yaw=0.2)
    assert find(photograph(PINHOLE, mount), mount=mount).ids.tolist() == [1]


@pytest.mark.parametrize(
    ("landmark", "cause"),
    [
        (replace(RED, color=None), "no landmark has a color"),
        (replace(RED, color=(250, 250, 250)), "too near white"),
        (replace(RED, radius=0), "needs a radius"),
    ],
)
def test_landmarks_that_a_camera_cannot_find_are_refused(landmark, cause):
    with pytest.raises(InputError, match=cause):
        CylinderFinder(Landmarks([landmark]), DetectorSettings())


@pytest.mark.parametrize(
    ("encoding", "pair"),
    [
        ("rgb8", [255, 0, 0] * 2),
        ("bgr8", [0, 0, 255] * 2),
        ("bgra8", [0, 0, 255, 9] * 2),
        ("yuv422", [85, 76, 255, 76]),
        ("yuv422_yuy2", [76, 85, 76, 255]),
    ],
)
def test_image_encodings_and_padded_rows(encoding, pair):
    row = bytes(pair) + b"pad"
    message = Fields(encoding=encoding, width=2, height=2, step=len(row), data=row * 2)
    assert pixels_from(message).astype(int).reshape(4, 3) == pytest.approx(
        np.tile([255, 0, 0], (4, 1)), abs=2
    )
    message.data = row
    with pytest.raises(InputError, match="bytes are not"):
        pixels_from(message)


@pytest.mark.parametrize("upside_down", [False, True])
def test_reflectors_across_the_seam_and_past_a_failed_beam(upside_down):
    posts, lidar = landmarks_at([(-1, 0.1), (2, 1.5)], radius=0.08), Pose(0.1, 0.1)
    sign = -1 if upside_down else 1
    angles = sign * np.radians(np.arange(-180, 180, 0.5))
    ranges, struck = Scene(FLOOR, posts).cast_rays(lidar, angles, 9)
    intensities = np.where(struck >= 0, 200.0, 30.0)
    ranges, ranges[2] = np.minimum(ranges, 4), np.nan
    intensities[100:130] = 200  # a shiny cabinet
    scan = Scan(0, ranges, angles[0], angles[1] - angles[0], 0.1, 9, lidar, intensities=intensities)
    mount = lidar.matrix() @ np.diag([1, sign, sign, 1])
    cloud = find_reflectors(scan, mount, 0.08, DetectorSettings())
    found = centres(replace(cloud, ids=1 + (cloud.ranges > 2)), mount, posts)
    assert cloud.ids.tolist() == [-1, -1]
    assert np.array([found[1], found[2]]) == pytest.approx(posts.positions, abs=0.015)
    with pytest.raises(InputError, match="no intensities"):
        find_reflectors(replace(scan, intensities=None), mount, 0, DetectorSettings())


def header(frame):
    return Fields(frame_id=frame, stamp=Fields(sec=4, nanosec=0))


NAMED = Landmarks([Landmark(7, 0, 0), Landmark(8, 1, 0, frame="door"), Landmark(9, 2, 0)])


def test_tags_are_known_by_their_frames():
    frames = ["tag36h11:7", "/door", "marker_9", "tag36h11:8", "wheel_7", "tag36h11:99"]
    at = Fields(translation=Fields(x=0.1, y=0.2, z=2.0))
    links = [Fields(header=header("eye"), child_frame_id=name, transform=at) for name in frames]
    links.append(Fields(header=header("map"), child_frame_id="marker_7", transform=at))
    (cloud,) = find_tags(Fields(transforms=links), NAMED, {"map"})
    assert (cloud.frame, cloud.stamp, cloud.ids.tolist()) == ("eye", 4, [7, 8, 9])


def test_ranges_are_known_by_their_frames():
    def read(frame, distance=3.0):
        message = Fields(header=header(frame), range=distance, min_range=0.0, max_range=50.0)
        return read_range(message, NAMED, "antenna")

    assert [read(frame).ids[0] for frame in ("uwb2_anchor_7", "door", "9")] == [7, 8, 9]
    assert [read("door", bad) for bad in (0.0, 50.0, math.inf, math.nan)] == [None] * 4
    with pytest.raises(InputError, match="'sonar' names no landmark"):
        read("sonar")


def simulated(world=FLOOR, **settings):
    settings = LandmarkSensorSettings(**{"false_sightings": 0, "missed_share": 0} | settings)
    return LandmarkSensors(Scene(world, CYLINDERS), settings, np.random.default_rng(0))


def test_simulated_sensors_have_a_field_of_view_and_are_occluded():
    walled = painted(FLOOR, 1.5, 0.5, 0.1, 0.6)
    for sensor in ("sightings", "tags"):
        assert simulated(landmark_sensor=sensor).points(0, "", Pose()).ids.tolist() == [1, 2]
        assert simulated(walled, landmark_sensor=sensor).points(0, "", Pose()).ids.tolist() == [2]
    assert simulated(landmark_sensor="tags").points(0, "", Pose(yaw=0.5)).ids.tolist() == [1]
    camera = simulated(walled, landmark_sensor="camera")
    mount = camera.settings.sensor_mount
    found = centres(find(camera.image(Pose()), camera.settings.camera, mount), mount)
    assert found.keys() == {2}
    assert found[2] == pytest.approx((2, -0.6), abs=0.08)


def test_simulated_radios_read_long_or_nothing_through_walls():
    radio = simulated(painted(FLOOR, 1.5, 0.5, 0.1, 0.6), landmark_sensor="ranges", sensor_x=0)
    clouds = [radio.ranges(0, "", Pose()) for _ in range(200)]
    ids, ranges = (np.concatenate([getattr(c, part) for c in clouds]) for part in ("ids", "ranges"))
    assert ranges[ids == 2].mean() == pytest.approx(math.hypot(2, 0.6) - 0.1, abs=0.01)
    assert ranges[ids == 1].mean() > math.hypot(3, 0.8) + 0.2
    assert 70 < np.count_nonzero(ids == 1) < 130


def test_every_simulated_sensor_makes_false_sightings():
    def extra(sensor, count):
        sensors = simulated(landmark_sensor=sensor, false_sightings=3)
        return np.mean([count(sensors) for _ in range(20)]) - 2

    def glints(sensors):
        return np.count_nonzero(sensors.intensities(np.ones(360), np.full(360, -1)) > 100) + 2

    assert extra("tags", lambda s: len(s.points(0, "", Pose()).ids)) == pytest.approx(3, abs=1)
    assert extra("reflectors", glints) == pytest.approx(3, abs=1)
    assert extra("camera", lambda s: len(find(s.image(Pose()), s.settings.camera).ids)) > 1


def test_a_simulated_cylinder_is_solid():
    with pytest.raises(InputError, match="cannot stand"):
        Simulator(
            FLOOR, Pose(2.2, -0.6), SimulatorSettings(), np.random.default_rng(0), simulated()
        )
