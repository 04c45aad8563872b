# Jobs for `gridnav simulate jobs`. One with no `at` is sent with the one before it.
version: 1
jobs:
  - {do: cover, rooms: [office, pharmacy]}
  - {do: deliver, cabinets: [3, 0]}
  - {do: find, landmark: 7}
  - {do: patrol, id: round, through: [reception, lift, kitchen], laps: 5}
  - {do: home}
  - {at: 600, do: cancel, id: round}
