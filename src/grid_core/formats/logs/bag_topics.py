"""One bag: its topics, and the TF tree that they build for one robot's sensor."""

import copy
import itertools
import struct
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from grid_core.errors import InputError, InputWarning, located
from grid_core.formats.logs._bag_files import ZSTD_MAGIC, kind_of, readable_files
from grid_core.formats.logs._salvage import zstd
from grid_core.messages.ros_fields import frame_of, stamp_of
from grid_core.messages.tf_buffer import TransformBuffer

PATIENCE = 5.0  # s that a reading may wait for its odometry
SLACK = 0.5  # s by which the first and last readings may lie outside the odometry
TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_ODOMETRY = "nav_msgs/msg/Odometry"
_SURVEYED_TF_MESSAGES = 3000


@contextmanager
def open_bag(path: Path) -> Iterator["Bag"]:
    """Open a bag. An InputError that is raised meanwhile gets its name."""
    with located(path), _opened(path) as reader:
        yield Bag(reader, path)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError("reading bags needs the rosbags package: pip install rosbags") from None
    with tempfile.TemporaryDirectory(prefix="gridnav-") as scratch:
        with _damage_reported(path):
            files = readable_files(path, Path(scratch), partial(_warn, path))
        with _damage_reported(path, files):
            # Bags from before Iron hold no message definitions. Those read here have not changed.
            reader = AnyReader(files, default_typestore=get_typestore(Stores.ROS2_HUMBLE))
            reader.open()
        try:
            yield reader
        finally:
            reader.close()


def _warn(path: Path, text: str) -> None:
    warnings.warn(f"{path}: {text}", InputWarning, stacklevel=3)


@contextmanager
def _damage_reported(path: Path, stand_ins: Sequence[Path] = ()) -> Iterator[None]:
    """Catch everything: a damaged bag raises whatever its storage and its decompressor do."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())
        for file in stand_ins:
            cause = cause.replace(str(file), str(path))
        # These say only which line of the reader has tripped.
        if not cause or isinstance(error, AssertionError | LookupError | TypeError | struct.error):
            cause = "it is damaged"
        cure = "; `rosbag reindex` may repair it" * (kind_of(path) == ".bag")
        raise InputError(f"cannot be read as a bag: {cause[:200].rstrip('.')}{cure}") from None


class Bag:
    """Choose a sensor's topics, `follow` that sensor, and `stream` the messages."""

    def __init__(self, reader: Any, path: Path) -> None:
        self.buffer = TransformBuffer()
        self._reader, self._path = reader, path
        self.progress = 0.0  # through `stream`, from 0 to 1
        self._namespace = "/"
        self._moving: list[Any] = []
        self._odometry: list[Any] = []  # used only where TF has none
        self._surveyed: tuple[TransformBuffer, list[Any], Any] | None = None

    def warn(self, text: str) -> None:
        """Give an InputWarning that names the bag."""
        _warn(self._path, text)

    def of_type(self, *kinds: str) -> list[Any]:
        """Return the connections that hold messages of these types."""
        return [c for c in self._reader.connections if c.msgtype in kinds and c.msgcount]

    def choose(self, kind: str, noun: str, wanted: Sequence[str], usual: str) -> list[Any]:
        """Return the connections of the wanted topics, else of the usual one, else the busiest."""
        connections = self.of_type(kind)
        counts = Counter[str]()
        for each in connections:
            counts[each.topic.strip("/")] += each.msgcount
        if not counts:
            topics = ", ".join(sorted({each.topic for each in self._reader.connections})[:12])
            others = f" (topics: {topics})" if topics else ", nor any others"
            raise InputError(f"has no {kind.rpartition('/')[2]} messages{others}")
        chosen = [topic.strip("/") for topic in wanted]
        for topic in chosen:
            if topic not in counts:
                raise InputError(f"has no {noun} on /{topic}, only on /{', /'.join(counts)}")
        if not chosen:
            chosen = [max(counts, key=lambda topic: (topic == usual, counts[topic]))]
            if len(counts) > 1:
                self.warn(f"has {noun} on /{', /'.join(counts)}; /{chosen[0]} is used")
        return [each for each in connections if each.topic.strip("/") in chosen]

    def follow(self, topic: str, sensor: str, odom: str, base: str) -> tuple[str, str]:
        """Return the odometry and base frames: the moving link above a sensor's frame.

        A sensor with no frame is taken to be on the base.
        """
        survey, topics, said = self._survey(topic)
        child = (said.child_frame_id.lstrip("/") if said else "") or "base_link"
        usual = child if said or len(survey.ancestry(child)) > 1 else "base_footprint"
        above = survey.ancestry(sensor or base or usual)
        over_base = survey.ancestry(base or usual)
        if said is None and len(over_base) > 1 and above[-1] != over_base[-1]:
            self._put_at(over_base[0], above)
            above += over_base
        named = [odom] if odom else [frame_of(said)] if said else []
        named += [] if odom else [frame for frame in above if "odom" in frame.lower()]
        on_tf = next((frame for frame in named if frame in above[1:]), None)
        if on_tf:
            return on_tf, base or above[above.index(on_tf) - 1]
        if said is None or (odom and odom != frame_of(said)):
            wanted = f"no frame {odom!r}" if odom else "no odometry frame"
            raise InputError(
                f"TF has {wanted} above the sensor ({' <- '.join(above)}), and no Odometry topic "
                "gives one; set odom_frame_id, or record the sensor's mount on tf_static"
            )
        self._odometry = [each for each in topics if each.topic == topics[0].topic]
        if above[-1] != survey.ancestry(child)[-1] and child not in above:
            self._put_at(child, above)
        return frame_of(said), base or child

    def has_odometry(self, topic: str, sensor: str, odom: str, base: str) -> bool:
        """Return whether a sensor's robot has anything that could be odometry."""
        survey, _, said = self._survey(topic)
        bodies = sensor, base, "base_link", "base_footprint"
        carriers = {frame for body in bodies for frame in survey.ancestry(body)}
        # A mount may be sent on `tf` too, and a parked robot's odometry does not move.
        is_sent = (
            survey.latest_stamp(parent, frame) is not None
            for frame, parent in survey.parents().items()
            if parent == odom or "odom" in parent.lower()
        )
        return said is not None or any(is_sent) or any(map(survey.has_moved, carriers))

    def base_of(self, topic: str, sensor: str) -> str:
        """Return the base frame with no help from odometry, which is then not read."""
        survey, _, said = self._survey(topic)
        above = survey.ancestry(sensor)
        if said and (child := said.child_frame_id.lstrip("/")) in above:
            return str(child)
        for frame, parent in itertools.pairwise(above):
            if survey.has_moved(frame) or "odom" in parent.lower():
                return frame
        return above[-1] if len(above) > 1 else "base_footprint"

    def _survey(self, topic: str) -> tuple[TransformBuffer, list[Any], Any]:
        """Return the start of TF, the Odometry topics, and the first message of the likeliest."""
        if self._surveyed is None:
            self._namespace = "/" + topic.strip("/").rpartition("/")[0].partition("/")[0] + "/"
            tf = self._of_this_robot(*TF_TYPES)
            self._moving = [each for each in tf if not each.topic.endswith("tf_static")]
            for _, message in self.messages([each for each in tf if each not in self._moving]):
                self.buffer.add(message, static=True)
            survey = copy.deepcopy(self.buffer)
            for _, message in itertools.islice(self.messages(self._moving), _SURVEYED_TF_MESSAGES):
                survey.add(message)
            topics = self._of_this_robot(_ODOMETRY)
            topics.sort(key=lambda c: not c.topic.endswith("odom"))
            self._surveyed = survey, topics, next(self.messages(topics[:1]), (None, None))[1]
        return self._surveyed

    def _put_at(self, base: str, above: list[str]) -> None:
        self.warn(f"TF does not place {above[0]!r}, so it is taken to be at {base!r}")
        self.buffer.add_link(base, above[-1], None, (0, 0, 0, 0, 0, 0, 1))

    def stream(self, connections: list[Any]) -> Iterator[tuple[str, Any]]:
        """Yield the type and message of these connections, and of whatever the buffer takes in."""
        connections = [*connections, *self._moving, *self._odometry]
        total = sum(each.msgcount for each in connections)
        for done, (kind, message) in enumerate(self.messages(connections), 1):
            self.progress = min(done / total, 1.0)
            if kind == _ODOMETRY:
                at, turn = message.pose.pose.position, message.pose.pose.orientation
                child = message.child_frame_id.lstrip("/") or "base_link"
                values = at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w
                self.buffer.add_link(frame_of(message), child, stamp_of(message), values)
            elif kind in TF_TYPES:
                self.buffer.add(message)
            yield kind, message

    def messages(self, connections: list[Any]) -> Iterator[tuple[str, Any]]:
        """Yield the type and message of these connections alone."""
        with _damage_reported(self._path, self._reader.paths):
            for connection, _, raw in self._reader.messages(connections) if connections else ():
                # Only metadata.yaml tells rosbags that each message is compressed.
                is_packed = self._reader.is2 and raw[:4] == ZSTD_MAGIC
                data = zstd().decompress(raw) if is_packed else raw
                yield connection.msgtype, self._reader.deserialize(data, connection.msgtype)

    def first_message(self, connections: list[Any]) -> Any:
        """Return the earliest message of these connections."""
        for _, message in self.messages(connections):
            return message
        raise InputError(f"is damaged: it lists messages on {connections[0].topic}, but has none")

    def _of_this_robot(self, *kinds: str) -> list[Any]:
        """Leave out other robots' topics, if there are some in the sensor's own namespace."""
        found = self.of_type(*kinds)
        return [each for each in found if each.topic.startswith(self._namespace)] or found
