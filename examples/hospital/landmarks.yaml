# Tagged things to `find` in the bundled hospital. Only the simulator reads this.
version: 1
landmarks:
  - {id: 7, x: 11.8, y: 3.9, radius: 0.1}
  - {id: 8, x: 3.3, y: 0.3, radius: 0.1}
  - {id: 9, x: 3.3, y: 8.7, radius: 0.1}
