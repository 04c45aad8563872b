# The rooms of the bundled hospital.
version: 1
rooms:
  - {id: 1, name: office, centre: [1.4, 1.7], outline: [[0, 0], [2.8, 0], [2.8, 3.4], [0, 3.4]]}
  - {id: 2, name: kitchen, centre: [5.8, 1.9], outline: [[3, 0], [7.2, 0], [7.2, 3.4], [3, 3.4]]}
  - {id: 3, name: lab, centre: [9.5, 1.7], outline: [[7.4, 0], [12, 0], [12, 3.4], [7.4, 3.4]]}
  - id: 4
    name: hall
    centre: [9.2, 4.4]
    outline: [[0, 3.6], [10, 3.6], [10, 9], [8.5, 9], [8.5, 5.1], [0, 5.1]]
  - id: 5
    name: pharmacy
    centre: [11.1, 5.6]
    outline: [[10.2, 3.6], [12, 3.6], [12, 7.6], [10.2, 7.6]]
  - {id: 6, name: ward, centre: [2.0, 7.7], outline: [[0, 5.3], [3.6, 5.3], [3.6, 9], [0, 9]]}
  - id: 7
    name: theatre
    centre: [6.0, 6.6]
    outline: [[3.8, 5.3], [8.3, 5.3], [8.3, 8.2], [3.8, 8.2]]
