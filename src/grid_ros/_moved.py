"""Where released modules and names are now. `grid_core._forwarding` reads these tables."""

MODULES: dict[str, str] = {
    "grid_ros.commands": "grid_ros.topics.cmd_vel",
    "grid_ros.diagnostics": "grid_ros.lifecycle.diagnostics",
    "grid_ros.heartbeat": "grid_ros.lifecycle.bond",
    "grid_ros.landmark_messages": "grid_ros.conversions.landmark_messages",
    "grid_ros.large_messages": "grid_ros.topics.large_messages",
    "grid_ros.localizer_output": "grid_ros.topics.localizer_output",
    "grid_ros.log_throttle": "grid_ros.lifecycle.log_throttle",
    "grid_ros.map_input": "grid_ros.topics.map_input",
    "grid_ros.map_server": "grid_ros.nodes.map_server",
    "grid_ros.markers": "grid_ros.conversions.markers",
    "grid_ros.messages": "grid_ros.conversions.messages",
    "grid_ros.mission_monitor": "grid_ros.clients.mission_monitor",
    "grid_ros.node": "grid_ros.lifecycle.node",
    "grid_ros.observer": "grid_ros.clients.observer",
    "grid_ros.parameters": "grid_ros.lifecycle.parameters",
    "grid_ros.process": "grid_ros.lifecycle.process",
    "grid_ros.robot_frames": "grid_ros.topics.tf",
}
NAMES: dict[str, str] = {
    "grid_ros.commands:CommandSettings": "grid_ros.settings:CommandSettings",
    "grid_ros.commands:ControlSettings": "grid_ros.settings:ControlSettings",
    "grid_ros.landmark_messages:LandmarkFileSettings": "grid_ros.settings:LandmarkFileSettings",
    "grid_ros.localizer_output:OutputSettings": "grid_ros.settings:OutputSettings",
    "grid_ros.map_server:MapFileSettings": "grid_ros.settings:MapFileSettings",
    "grid_ros.map_server:MapTopicSettings": "grid_ros.nodes.settings:MapTopicSettings",
    "grid_ros.node:LifecycleSettings": "grid_ros.settings:LifecycleSettings",
    "grid_ros.robot_frames:FrameSettings": "grid_ros.settings:FrameSettings",
}
