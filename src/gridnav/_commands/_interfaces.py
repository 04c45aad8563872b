"""The interfaces that have no wheel. Their fields equal upstream's, so that their types do."""

TF2 = {"msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms"}

_STAMPED = "geometry_msgs/PoseStamped"
_ERROR = "uint16 error_code; string error_msg"
_FEEDBACK = (
    f"{_STAMPED} current_pose; builtin_interfaces/Duration navigation_time; "
    "builtin_interfaces/Duration estimated_time_remaining; int16 number_of_recoveries; "
    "float32 distance_remaining"
)


def _constants(kind: str, names: str, first: int = 0) -> str:
    return "; ".join(f"{kind} {name}={value}" for value, name in enumerate(names.split(), first))


def nav2(*, has_goals: bool) -> dict[str, str]:
    """Return what gridnav serves: Kilted's if `nav_msgs` has Goals, and else Jazzy's."""
    tree, waypoint = "UNKNOWN FAILED_TO_LOAD_BEHAVIOR_TREE TF_ERROR TIMEOUT", "MissedWaypoint"
    poses, statuses, to_pose, through = f"{_STAMPED}[]", "", "", ""
    failures = "UNKNOWN TASK_EXECUTOR_FAILED"
    fields = f"uint32 index; {_STAMPED} goal; uint16 error_code"
    if has_goals:
        poses, statuses = "nav_msgs/Goals", "WaypointStatus[] waypoint_statuses"
        to_pose, through = (_constants("uint16", tree, first) for first in (9000, 9100))
        failures, waypoint = (
            f"{failures} NO_VALID_WAYPOINTS STOP_ON_MISSED_WAYPOINT",
            "WaypointStatus",
        )
        fields = (
            f"{_constants('uint8', 'PENDING COMPLETED SKIPPED FAILED')}; uint8 waypoint_status; "
        )
        fields += f"uint32 waypoint_index; {_STAMPED} waypoint_pose; {_ERROR}"
    results = "RESULT_SUCCESS RESULT_MAP_DOES_NOT_EXIST"
    results += " RESULT_INVALID_MAP_DATA RESULT_INVALID_MAP_METADATA"
    return {
        f"msg/{waypoint}.msg": fields,
        "msg/Particle.msg": "geometry_msgs/Pose pose; float64 weight",
        "msg/ParticleCloud.msg": "std_msgs/Header header; Particle[] particles",
        "srv/SetInitialPose.srv": "geometry_msgs/PoseWithCovarianceStamped pose; ---",
        "srv/LoadMap.srv": f"string map_url; ---; {_constants('uint8', results)}; "
        "uint8 RESULT_UNDEFINED_FAILURE=255; nav_msgs/OccupancyGrid map; uint8 result",
        "action/NavigateToPose.action": f"{_STAMPED} pose; string behavior_tree; ---; "
        f"uint16 NONE=0; {to_pose}; {_ERROR}; ---; {_FEEDBACK}",
        "action/NavigateThroughPoses.action": f"{poses} poses; string behavior_tree; ---; "
        f"uint16 NONE=0; {through}; {_ERROR}; {statuses}; ---; "
        f"{_FEEDBACK}; int16 number_of_poses_remaining; {statuses}",
        "action/FollowWaypoints.action": "uint32 number_of_loops; uint32 goal_index 0; "
        f"{_STAMPED}[] poses; ---; uint16 NONE=0; {_constants('uint16', failures, 600)}; "
        f"{waypoint}[] missed_waypoints; {_ERROR}; ---; uint32 current_waypoint",
    }


_HEADER = "std_msgs/Header header"
_HAZARDS = _constants("uint8", "BACKUP_LIMIT BUMP CLIFF STALL WHEEL_DROP OBJECT_PROXIMITY")
CREATE3 = {
    "msg/DockStatus.msg": f"{_HEADER}; bool dock_visible; bool is_docked",
    "msg/HazardDetection.msg": f"{_HAZARDS}; {_HEADER}; uint8 type",
    "msg/HazardDetectionVector.msg": f"{_HEADER}; HazardDetection[] detections",
    "action/Dock.action": "---; bool is_docked; ---; bool sees_dock",
    "action/Undock.action": "---; bool is_docked; ---",
}
