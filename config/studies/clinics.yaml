# Three clinics choose a fee and a speed of service, in a noisy queueing simulation.
simulator:
  python: ../../simulators/examples/clinics.py:profits
players:
  - name: east
    goal: maximize
    variables: {fee_east: {min: 2, max: 12}, speed_east: {min: 1, max: 6}}
  - name: centre
    goal: maximize
    variables: {fee_centre: {min: 2, max: 12}, speed_centre: {min: 1, max: 6}}
  - name: west
    goal: maximize
    variables: {fee_west: {min: 2, max: 12}, speed_west: {min: 1, max: 6}}
budget: 120
