"""The Gazebo world and robot, rebuilt in MuJoCo from their SDF. It shares no code with gridnav."""

import math
from collections import deque
from xml.etree import ElementTree

import mujoco
import numpy as np

from support.bench_robot import STEP

_PHYSICS_STEP = 0.005  # s
_FRICTION = 0.5
_LOW = 0.08  # m, the height of a box under the lidar's plane
_WHEEL_ERRORS = 1.012, 0.995  # true radii over those that odometry assumes


def _numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def _geom(collision, more=""):
    x, y, z, _, _, yaw = _numbers(collision, "pose")
    shape = collision.find("geometry")[0]
    if shape.tag == "box":
        sizes = [side / 2 for side in _numbers(shape, "size")]
    else:
        sizes = [
            *_numbers(shape, "radius"),
            *(side / 2 for side in (_numbers(shape, "length") if shape.tag == "cylinder" else ())),
        ]
    size = " ".join(map(str, sizes))
    return f'<geom type="{shape.tag}" pos="{x} {y} {z}" euler="0 0 {yaw}" size="{size}" {more}/>'


def _mjcf(world, low_boxes):
    robot = world.find("model[@name='robot']")
    base, inertial = robot.find("link[@name='base']"), robot.find("link/inertial")
    fixed = [m for m in world.findall("model") if m.get("name") not in ("robot", "floor")]
    parts = [
        _geom(each, f'name="{each.get("name")}" group="1" condim="1" priority="2"')
        for each in base.findall("collision")
    ]
    for side, error in zip(("left", "right"), _WHEEL_ERRORS, strict=True):
        wheel = robot.find(f"link[@name='{side}_wheel']")
        x, y, z, roll, _, _ = _numbers(wheel, "pose")
        (radius,) = _numbers(wheel, "collision/geometry/sphere/radius")
        axis = robot.findtext(f"joint[@name='{side}_joint']/axis/xyz")
        mass = wheel.findtext("inertial/mass")
        parts.append(
            f"""<body pos="{x} {y} {z}" euler="{roll} 0 0">
              <joint name="{side}" axis="{axis}" armature="0.002"/>
              <geom type="sphere" size="{radius * error}" group="1" mass="{mass}"/>
            </body>"""
        )
    lows = [
        f'<geom name="low_{index}" type="box" pos="{x} {y} 0" size="{side / 2} {side / 2} {_LOW}"/>'
        for index, (x, y, side) in enumerate(low_boxes)
    ]
    x, y, z, _, _, yaw = _numbers(robot, "pose")
    centre = " ".join(inertial.findtext("pose").split()[:3])
    moments = " ".join(each.text for each in inertial.find("inertia"))
    return f"""
    <mujoco>
      <compiler angle="radian"/>
      <option timestep="{_PHYSICS_STEP}" integrator="implicitfast" cone="elliptic"/>
      <default><geom friction="{_FRICTION}"/></default>
      <worldbody>
        <geom name="floor" type="plane" size="0 0 1" group="1"/>
        {"".join(_geom(each) for model in fixed for each in model.iter("collision"))}
        {"".join(lows)}
        <body name="robot" pos="{x} {y} {z}" euler="0 0 {yaw}">
          <freejoint/>
          <inertial pos="{centre}" mass="{inertial.findtext("mass")}" diaginertia="{moments}"/>
          {"".join(parts)}
        </body>
      </worldbody>
      <actuator><velocity joint="left" kv="0.1"/><velocity joint="right" kv="0.1"/></actuator>
    </mujoco>"""


class MujocoBody:
    """Its wheels slip, and differ in size. Odometry knows only the angles that they have turned.

    Commands act `latency` late, and not at all under `least` in m/s and rad/s. `low_boxes` have an
    x, a y and a side. `contacts` and `bumps` count the steps spent against walls and against those.
    """

    def __init__(self, sdf, *, latency=0.0, least=(0.0, 0.0), low_boxes=()):
        world = ElementTree.parse(sdf).find("world")
        self.model = mujoco.MjModel.from_xml_string(_mjcf(world, low_boxes))
        self.data = mujoco.MjData(self.model)
        drive = world.find("model/plugin[@name='gz::sim::systems::DiffDrive']")
        self._radius, self._track = (
            float(drive.findtext(f"wheel_{name}")) for name in ("radius", "separation")
        )
        self.lidar = _numbers(world, "model/link/sensor[@type='gpu_lidar']/pose")[:3]
        self.odometry, self.contacts, self.slip = (0.0, 0.0, 0.0), 0, 0.0
        self.bumps, self._least = 0, least
        self._under_way = deque([(0.0, 0.0)] * round(latency / STEP))
        names = np.array([self.model.geom(index).name for index in range(self.model.ngeom)])
        self._is_hull, self._is_low = (np.char.startswith(names, each) for each in ("body", "low"))
        self._rng = np.random.default_rng(0)
        mujoco.mj_step(self.model, self.data, 200)  # to settle on the floor

    @property
    def pose(self):
        body = self.data.body("robot")
        return float(body.xpos[0]), float(body.xpos[1]), math.atan2(body.xmat[3], body.xmat[0])

    def hold(self, *, is_held):
        """Let the floor lose its grip and the belly drag, as if the robot sat on a sill."""
        self.model.geom_friction[:, 0] = 1e-3 if is_held else _FRICTION
        self.model.dof_damping[:6] = 1e3 if is_held else 0

    def drive(self, forward, turn):
        self._under_way.append((forward, turn))
        due = self._under_way.popleft()
        forward, turn = np.where(np.abs(due) < self._least, 0, due)
        data, (before, start) = self.data, (self.data.qpos[7:].copy(), self.pose)
        data.ctrl = (forward + np.array([-1, 1]) * turn * self._track / 2) / self._radius
        mujoco.mj_step(self.model, data, round(STEP / _PHYSICS_STEP))
        is_hull, is_low = (kind[data.contact.geom].any(1) for kind in (self._is_hull, self._is_low))
        self.contacts += int((is_hull & ~is_low).any())
        self.bumps += int((is_hull & is_low).any())
        left, right = (data.qpos[7:] - before) * self._radius
        travel, turned = (left + right) / 2, (right - left) / self._track
        x, y, yaw = self.odometry
        self.odometry = (
            x + travel * math.cos(yaw + turned / 2),
            y + travel * math.sin(yaw + turned / 2),
            yaw + turned,
        )
        self.slip += abs(travel) - math.dist(start[:2], self.pose[:2])

    def ranges(self):
        body, angles = self.data.body("robot"), np.linspace(-math.pi, math.pi, 360, endpoint=False)
        turn = body.xmat.reshape(3, 3)
        origin, walls_only = body.xpos + turn @ self.lidar, np.array([1, 0, 0, 0, 0, 0], np.uint8)
        ways = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(360)]) @ turn.T
        ranges, struck = np.empty(360), np.empty(360, np.int32)
        where = self.model, self.data, origin, ways.ravel(), walls_only, 1, -1
        mujoco.mj_multiRay(*where, struck, ranges, None, 360, 100)
        return np.where(ranges < 0, np.inf, ranges + self._rng.normal(0, 0.01, 360))
