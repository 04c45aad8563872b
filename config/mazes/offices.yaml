# Rooms along a corridor. They are much alike, so it takes a few cells to tell them apart.
# The store room in the south-east has no door.
version: 1
cell_size: 1.0
wall_thickness: 0.1
drawing: |
  +---+---+---+---+---+---+---+---+
  |       |       |       |       |
  +   +   +   +   +   +   +   +   +
  |       |       |       |       |
  +---+   +---+   +---+   +---+   +
  |                               |
  +   +---+   +---+---+   +---+---+
  |       |           |   |       |
  +   +   +   +   +   +   +   +   +
  |                   |   |       |
  +---+---+---+---+---+---+---+---+
