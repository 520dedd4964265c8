simulator: {command: [sh, model.sh, run.log, "{x}", "{y}"]}
players:
  - {name: a, variables: {x: {min: 0, max: 1}}}
  - {name: b, variables: {y: {min: 0, max: 1}}}
budget: 3
