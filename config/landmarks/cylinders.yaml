# The lab arena's four coloured cylinders, one in each corner.
version: 1
landmarks:
  - {id: 1, x: -1.84, y: 1.84, radius: 0.1, color: red}
  - {id: 2, x: 1.84, y: 1.84, radius: 0.1, color: green}
  - {id: 3, x: 1.84, y: -1.84, radius: 0.1, color: yellow}
  - {id: 4, x: -1.84, y: -1.84, radius: 0.1, color: blue}
