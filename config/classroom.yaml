# The textbook's poor sensor and unreliable moves, with its reading errors really made.
wall_localizer:
  ros__parameters:
    preset: classroom
    inject_errors: true
