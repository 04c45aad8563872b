# Four identical arms: every pose has three twins, and the robot must cover it all the same.
version: 1
cell_size: 1.0
drawing: |
  +---+---+---+---+---+
  |           |       |
  +   +---+   +   +   +
  |       |       |   |
  +---+   +   +---+   +
  |                   |
  +   +---+   +   +---+
  |   |       |       |
  +   +   +   +---+   +
  |       |           |
  +---+---+---+---+---+
