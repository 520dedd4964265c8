# Three owners choose the yaw angles of four wind turbines each.
simulator:
  python: ../../simulators/examples/wakes.py:megawatts
players:
  - {name: south, goal: maximize, variables: {yaw_south: {min: -25, max: 25, size: 4}}}
  - {name: middle, goal: maximize, variables: {yaw_middle: {min: -25, max: 25, size: 4}}}
  - {name: north, goal: maximize, variables: {yaw_north: {min: -25, max: 25, size: 4}}}
budget: 100
