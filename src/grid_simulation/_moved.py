"""Where released modules and names are now. `grid_core._forwarding` reads these tables."""

MODULES: dict[str, str] = {
    "grid_simulation.escape_room": "grid_simulation.world.escape_room",
    "grid_simulation.happenings": "grid_simulation.world.scenario",
    "grid_simulation.landmark_sensors": "grid_simulation.sensors.landmark_sensors",
    "grid_simulation.placement": "grid_simulation.world.placement",
    "grid_simulation.random_rooms": "grid_simulation.world.random_rooms",
    "grid_simulation.rendering": "grid_simulation.sensors.camera",
    "grid_simulation.scene": "grid_simulation.world.scene",
    "grid_simulation.stage": "grid_simulation.world.dynamic_world",
}
NAMES: dict[str, str] = {
    "grid_simulation.happenings:Happenings": "grid_simulation.world.scenario:Scenario",
    "grid_simulation.happenings:load_happenings": "grid_simulation.world.scenario:load_scenario",
    "grid_simulation.happenings:save_happenings": "grid_simulation.world.scenario:save_scenario",
    "grid_simulation.stage:Stage": "grid_simulation.world.dynamic_world:DynamicWorld",
}
