# A program as the simulator. Each call runs in a folder of its own, under calls/.
simulator:
  command: [../../simulators/examples/heat.sh, input.txt]
  templates: {input.txt: ../../simulators/examples/heat.template}
  timeout: 60
players:
  - name: left
    variables:
      left_heat: {min: 0, max: 15}
      insulation: {choices: [thin, thick]}
  - name: right
    variables:
      right_heat: {min: 0, max: 15}
tolerance: 0.01
budget: 50
