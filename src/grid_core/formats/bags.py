"""ROS 1 and ROS 2 bags, read one scan at a time with no ROS install."""

import copy
import itertools
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from grid_core.errors import GridnavError, InputError, InputWarning, located
from grid_core.formats.ros_fields import frame_of, stamp_of
from grid_core.scan import LoggedScan
from grid_core.scan_queue import ScanQueue
from grid_core.transforms import TransformBuffer

_SIGNATURES = (b"#ROSBAG", b"SQLite format 3", b"\x89MCAP")
_SCAN, _ODOMETRY = "sensor_msgs/msg/LaserScan", "nav_msgs/msg/Odometry"
_TF = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_SURVEYED_TF_MESSAGES = 3000
_PATIENCE = 5.0  # s that a scan may wait for its odometry
_SLACK = 0.5  # s by which the first and last scans may lie outside the odometry


def is_bag(path: Path) -> bool:
    """Tell a bag, which may be a folder, from a text log."""
    if path.is_dir() or path.name == "metadata.yaml":
        return True
    try:
        with path.open("rb") as file:
            return file.read(16).startswith(_SIGNATURES)
    except OSError:
        return False


def read_bag(
    path: Path, scan_topics: Sequence[str] = (), odom_frame: str = "", base_frame: str = ""
) -> Iterator[LoggedScan]:
    """Yield the scans with their odometry and mounts. What is not named is found in the bag."""
    with located(path), _opened(path) as reader:
        bag = _Bag(reader, path, scan_topics)
        queue = ScanQueue(bag.buffer, *bag.find_frames(odom_frame, base_frame), _PATIENCE, _SLACK)
        total = max(sum(connection.msgcount for connection in bag.scans), 1)
        placed = refused = 0
        first_problem = ""
        for message in itertools.chain(bag.stream(), [_END]):
            if message is not None and message is not _END:
                queue.add(message)
            for item in queue.ready(flush=message is _END):
                if isinstance(item, GridnavError):
                    refused, first_problem = refused + 1, first_problem or str(item)
                else:
                    placed += 1
                    yield LoggedScan(*item, min((placed + refused) / total, 1.0))
        if not placed:
            raise InputError(f"no scan can be used: {first_problem}")
        if refused:
            _warn(path, f"{refused} scans are left out, the first because {first_problem}")


_END = object()


def _warn(path: Path, text: str) -> None:
    warnings.warn(f"{path}: {text}", InputWarning, stacklevel=2)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError("reading bags needs the rosbags package: pip install rosbags") from None
    with _damage_reported():
        # Bags from before Iron hold no message definitions. The types read here have not changed.
        where = path.parent if path.name == "metadata.yaml" else path
        reader = AnyReader([where], default_typestore=get_typestore(Stores.ROS2_HUMBLE))
        reader.open()
    try:
        yield reader
    finally:
        reader.close()


@contextmanager
def _damage_reported() -> Iterator[None]:
    """Catch everything: a damaged bag raises whatever its storage and its decompressor do."""
    try:
        yield
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"cannot be read as a bag: {cause}") from None


class _Bag:
    """The topics of one bag that matter, and the TF tree that they build."""

    def __init__(self, reader: Any, path: Path, scan_topics: Sequence[str]) -> None:
        self.buffer = TransformBuffer()
        self._reader, self._path = reader, path
        self.scans = self._choose_scans(scan_topics)
        tf = self._of_this_robot(_TF)
        static = [each for each in tf if each.topic.endswith("tf_static")]
        self._moving = [each for each in tf if not each.topic.endswith("tf_static")]
        self._odometry: list[Any] = []  # used only where TF has none
        for _, message in self._messages(static):
            self.buffer.add(message, static=True)

    def find_frames(self, odom: str, base: str) -> tuple[str, str]:
        """Return the odometry and base frames: the moving link above the lidar."""
        survey = copy.deepcopy(self.buffer)  # so far, the static links
        for _, message in itertools.islice(self._messages(self._moving), _SURVEYED_TF_MESSAGES):
            survey.add(message)
        lidar = frame_of(next(self._messages(self.scans))[1])
        above = survey.ancestry(lidar)
        topics = sorted(
            self._of_this_robot([_ODOMETRY]), key=lambda c: not c.topic.endswith("odom")
        )
        said = next(self._messages(topics[:1]), (None, None))[1]
        named = [odom] if odom else [frame_of(said)] if said else []
        named += [] if odom else [frame for frame in above if "odom" in frame.lower()]
        on_tf = next((frame for frame in named if frame in above[1:]), None)
        if on_tf:
            return on_tf, base or above[above.index(on_tf) - 1]
        if said is None or (odom and odom != frame_of(said)):
            wanted = f"no frame {odom!r}" if odom else "no odometry frame"
            raise InputError(
                f"TF has {wanted} above the lidar ({' <- '.join(above)}), and no Odometry topic "
                "gives one; set odom_frame_id"
            )
        self._odometry = [each for each in topics if each.topic == topics[0].topic]
        child = said.child_frame_id.lstrip("/") or "base_link"
        if above[-1] != survey.ancestry(child)[-1] and child not in above:
            _warn(self._path, f"TF does not place {lidar!r}, so it is taken to be at {child!r}")
            self.buffer.add_link(child, above[-1], None, (0, 0, 0, 0, 0, 0, 1))
        return frame_of(said), base or child

    def stream(self) -> Iterator[Any]:
        """Yield each LaserScan, and None whenever the buffer has learnt something."""
        for kind, message in self._messages([*self.scans, *self._moving, *self._odometry]):
            if kind == _ODOMETRY:
                at, turn = message.pose.pose.position, message.pose.pose.orientation
                child = message.child_frame_id.lstrip("/") or "base_link"
                values = at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w
                self.buffer.add_link(frame_of(message), child, stamp_of(message), values)
            elif kind != _SCAN:
                self.buffer.add(message)
            yield message if kind == _SCAN else None

    def _messages(self, connections: list[Any]) -> Iterator[tuple[str, Any]]:
        with _damage_reported():
            for connection, _, raw in self._reader.messages(connections) if connections else ():
                yield connection.msgtype, self._reader.deserialize(raw, connection.msgtype)

    def _of_type(self, kinds: Sequence[str]) -> list[Any]:
        return [
            each for each in self._reader.connections if each.msgtype in kinds and each.msgcount
        ]

    def _of_this_robot(self, kinds: Sequence[str]) -> list[Any]:
        """Leave out other robots' topics, if there are some in the lidar's own namespace."""
        found = self._of_type(kinds)
        namespace = "/" + self.scans[0].topic.strip("/").rpartition("/")[0].partition("/")[0] + "/"
        return [each for each in found if each.topic.startswith(namespace)] or found

    def _choose_scans(self, wanted: Sequence[str]) -> list[Any]:
        connections = self._of_type([_SCAN])
        counts = {each.topic.strip("/"): each.msgcount for each in connections}
        if not counts:
            topics = sorted({each.topic for each in self._reader.connections})
            raise InputError(f"has no LaserScan messages (topics: {', '.join(topics[:12])})")
        chosen = [topic.strip("/") for topic in wanted]
        for topic in chosen:
            if topic not in counts:
                raise InputError(f"has no scans on /{topic}, only on /{', /'.join(counts)}")
        if not chosen:
            chosen = [max(counts, key=lambda topic: (topic == "scan", counts[topic]))]
            if len(counts) > 1:
                _warn(self._path, f"has scans on /{', /'.join(counts)}; /{chosen[0]} is used")
        return [each for each in connections if each.topic.strip("/") in chosen]
