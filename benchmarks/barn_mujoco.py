"""A Jackal among cylinders in MuJoCo: a box on four driven wheels, which skid in every turn."""

import math

import mujoco
import numpy as np

from grid_core import Floats, Pose, Scan, Velocity
from grid_simulation import SimulatorSettings

PHYSICS_STEP = 0.0025  # s
WHEEL_RADIUS, WHEEL_BASE = 0.098, 0.22  # m; the wheels lie within the footprint
TRACK_MULTIPLIER = 1.5  # with which the Jackal's controller makes up for the skid
LINEAR_LIMIT, ANGULAR_LIMIT = 20.0, 25.0  # m/s^2 and rad/s^2, of that controller
LIDAR_HEIGHT = 0.2  # m above the axles
GYRO_NOISE = 0.005  # rad after 1 s
_CYLINDERS_ONLY = np.array([1, 0, 0, 0, 0, 0], np.uint8)


def _mjcf(cylinders: Floats, radius: float, start: Pose, length: float, width: float) -> str:
    """Cylinders meet the hull, and the floor meets the wheels."""
    posts = "".join(
        f'<geom type="cylinder" pos="{x} {y} 0.5" size="{radius} 0.5" contype="2" conaffinity="2"/>'
        for x, y in cylinders
    )
    places = [(x * WHEEL_BASE / 2, y * width / 2) for y in (1, -1) for x in (1, -1)]
    wheels = "".join(
        f"""<body pos="{x} {y} 0"><joint name="wheel{index}" axis="0 1 0" armature="0.2"/>
          <geom type="sphere" size="{WHEEL_RADIUS}" mass="0.5" group="1"/></body>"""
        for index, (x, y) in enumerate(places)
    )
    motors = "".join(f'<velocity joint="wheel{index}" kv="20"/>' for index in range(4))
    return f"""
    <mujoco>
      <compiler angle="radian"/>
      <option timestep="{PHYSICS_STEP}" integrator="implicitfast" cone="elliptic"/>
      <default><geom friction="0.8"/></default>
      <worldbody>
        <geom type="plane" size="0 0 1" group="1"/>{posts}
        <body name="robot" pos="{start.x} {start.y} {WHEEL_RADIUS}" euler="0 0 {start.yaw}">
          <freejoint/>
          <geom name="hull" type="box" size="{length / 2} {width / 2} 0.05" mass="15" group="1"
            contype="2" conaffinity="2"/>
          {wheels}
        </body>
      </worldbody>
      <actuator>{motors}</actuator>
    </mujoco>"""


class Jackal:
    """Is stepped as a `Simulator` is. Its odometry has the wheels' travel and a gyro's heading."""

    def __init__(
        self,
        cylinders: Floats,
        radius: float,
        start: Pose,
        settings: SimulatorSettings,
        rng: np.random.Generator,
    ) -> None:
        length, self._track = np.ptp(settings.body.corners, axis=0)
        text = _mjcf(cylinders, radius, start, length, self._track)
        self._model = mujoco.MjModel.from_xml_string(text)
        self._data = mujoco.MjData(self._model)
        self._hull, self._settings, self._rng = self._model.geom("hull").id, settings, rng
        self._wanted, self._ramped = np.zeros(2), np.zeros(2)  # forward and turn
        self.time, self.odometry, self.contacts = 0.0, Pose(), 0
        mujoco.mj_step(self._model, self._data, 100)  # to settle on the floor

    @property
    def pose(self) -> Pose:
        body = self._data.body("robot")
        return Pose(*body.xpos[:2].tolist(), math.atan2(body.xmat[3], body.xmat[0]))

    def command(self, velocity: Velocity) -> None:
        limits = np.array([self._settings.max_linear_speed, self._settings.max_angular_speed])
        self._wanted = np.clip([velocity.forward, velocity.turn], -limits, limits)

    def step(self) -> None:
        data, duration = self._data, self._settings.time_step
        before, angles = self.pose, data.qpos[7:].copy()
        most = np.array([LINEAR_LIMIT, ANGULAR_LIMIT]) * PHYSICS_STEP
        sides = np.array([-1, -1, 1, 1]) * TRACK_MULTIPLIER * self._track / 2
        for _ in range(round(duration / PHYSICS_STEP)):
            self._ramped += np.clip(self._wanted - self._ramped, -most, most)
            data.ctrl = (self._ramped[0] + sides * self._ramped[1]) / WHEEL_RADIUS
            mujoco.mj_step(self._model, data)
            self.contacts += int((data.contact.geom == self._hull).any())
        travel = float((data.qpos[7:] - angles).mean()) * WHEEL_RADIUS
        turn = before.step_to(self.pose).yaw + self._rng.normal(0, GYRO_NOISE * math.sqrt(duration))
        self.odometry = self.odometry.compose(Velocity(travel, 0, turn).step_over(1))
        self.time = round(self.time + duration, 6)

    def due_scan(self) -> Scan:
        """Return a scan at every step. The lidar pitches and rolls with the body."""
        lidar, body = self._settings, self._data.body("robot")
        count, near, far = lidar.lidar_beams, lidar.lidar_min_range, lidar.lidar_max_range
        angles, step = np.linspace(-lidar.lidar_fov / 2, lidar.lidar_fov / 2, count, retstep=True)
        turn = body.xmat.reshape(3, 3)
        ways = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)]) @ turn.T
        origin = body.xpos + turn @ (lidar.lidar_x, lidar.lidar_y, LIDAR_HEIGHT)
        ranges, struck = np.empty(count), np.empty(count, np.int32)
        where = self._model, self._data, origin, ways.ravel(), _CYLINDERS_ONLY, 1, -1
        mujoco.mj_multiRay(*where, struck, ranges, None, count, far)
        ranges = np.where(
            ranges < 0, np.inf, ranges + self._rng.normal(0, lidar.lidar_noise, count)
        )
        return Scan(self.time, ranges, float(angles[0]), float(step), near, far, lidar.lidar_mount)
