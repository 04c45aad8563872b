"""A map and its landmarks as an SDF world, in which the world frame is the map frame."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from grid_core import Landmark, Pose
from grid_simulation.gazebo.rectangles import Rectangle
from grid_simulation.sensors.camera import CYLINDER_HEIGHT, UNPAINTED, WALL_COLOUR, WALL_HEIGHT
from grid_simulation.world.scene import is_cylinder

_SYSTEMS = "physics", "user-commands", "scene-broadcaster", "sensors"
_FLOOR_COLOUR = 150, 150, 150
_MARKER_RADIUS = 0.04  # m, of a landmark that has no size
_FLOOR_MARGIN = 20.0  # m
_STEP = 0.005  # s; each step sends /clock, which wakes every node


def world_sdf(
    walls: Sequence[Rectangle], landmarks: Iterable[Landmark] = (), robot: Element | None = None
) -> str:
    """Return the text of a world file. `robot` is a <model>."""
    root = Element("sdf", version="1.8")
    world = SubElement(root, "world", name="gridnav")
    physics = SubElement(world, "physics", name="steps", type="ignored")
    _add(physics, max_step_size=_STEP, real_time_factor=1)
    for file in _SYSTEMS:
        name = "gz::sim::systems::" + file.title().replace("-", "")
        system = SubElement(world, "plugin", filename=f"gz-sim-{file}-system", name=name)
        _add(system, **({"render_engine": "ogre2"} if file == "sensors" else {}))
    # Even light and no shadows, so that a landmark has its colour from every side.
    _add(SubElement(world, "scene"), ambient=(0.8, 0.8, 0.8, 1), shadows="false")
    sun = SubElement(world, "light", name="sun", type="directional")
    _add(sun, diffuse=(0.5, 0.5, 0.5, 1), direction=(-0.3, 0.2, -1))

    reach = max((max(map(abs, each.centre[:2])) + max(each[1:]) for each in walls), default=0)
    side = 2 * (reach + _FLOOR_MARGIN)
    link = _static_link(world, "floor")
    _add_shape(link, "floor", (0,) * 6, _FLOOR_COLOUR, "plane", normal=(0, 0, 1), size=(side, side))
    link = _static_link(world, "walls")
    for index, (centre, length, width) in enumerate(walls):
        pose, size = sdf_pose(centre, WALL_HEIGHT / 2), (length, width, WALL_HEIGHT)
        _add_shape(link, f"wall_{index}", pose, WALL_COLOUR, "box", size=size)
    for each in landmarks:
        _add_landmark(_static_link(world, f"landmark_{each.id}"), each)
    if robot is not None:
        world.append(robot)
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, "unicode")}\n'


def sdf_pose(pose: Pose, height: float) -> tuple[float, ...]:
    """Return x, y, z, roll, pitch and yaw."""
    return pose.x, pose.y, height, 0, 0, pose.yaw


def as_text(numbers: Iterable[float]) -> str:
    """Return numbers as SDF lists them."""
    return " ".join(f"{round(number, 6) + 0.0:.12g}" for number in numbers)


def _add_landmark(link: Element, landmark: Landmark) -> None:
    """One with a radius stands on the floor. Any other is a small ball, in nobody's way."""
    place, colour = Pose(landmark.x, landmark.y), landmark.color or UNPAINTED
    if is_cylinder(landmark):
        pose, radius = sdf_pose(place, CYLINDER_HEIGHT / 2), landmark.radius
        _add_shape(link, "body", pose, colour, "cylinder", radius=radius, length=CYLINDER_HEIGHT)
    else:
        pose = sdf_pose(place, CYLINDER_HEIGHT if landmark.z is None else landmark.z)
        _add_shape(link, "body", pose, colour, "sphere", radius=landmark.radius or _MARKER_RADIUS)
        link.remove(link[0])


def _static_link(world: Element, name: str) -> Element:
    model = SubElement(world, "model", name=name)
    _add(model, static="true")
    return SubElement(model, "link", name="link")


def _add_shape(
    link: Element,
    name: str,
    pose: Sequence[float],
    colour: Sequence[int],
    kind: str,
    **sizes: float | Sequence[float],
) -> None:
    """Add a <collision>, and then a <visual>, which is what Gazebo's lidar sees."""
    for role in ("collision", "visual"):
        part = SubElement(link, role, name=f"{name}_{role}")
        _add(part, pose=pose)
        _add(SubElement(SubElement(part, "geometry"), kind), **sizes)
    shade = [*(each / 255 for each in colour), 1]
    _add(SubElement(part, "material"), ambient=shade, diffuse=shade)


def _add(parent: Element, **children: str | float | Sequence[float]) -> None:
    for tag, value in children.items():
        numbers = [value] if isinstance(value, int | float) else value
        SubElement(parent, tag).text = numbers if isinstance(numbers, str) else as_text(numbers)
