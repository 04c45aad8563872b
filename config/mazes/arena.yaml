# The empty lab arena. It looks the same from all four sides, so the pose stays ambiguous.
version: 1
cell_size: 1.0
origin: [-2.0, -2.0]
rows:
  - WWOO OWOO OWOO OWWO
  - WOOO OOOO OOOO OOWO
  - WOOO OOOO OOOO OOWO
  - WOOW OOOW OOOW OOWW
