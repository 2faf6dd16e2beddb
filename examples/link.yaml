# A 10 Gbit/s link, in bytes and seconds, with the targets for `dps plan`.
# The other commands take the model and pass over the targets.
model:
  capacity: 1.25e9
  classes:
    - name: search
      weight: 4
      arrival_rate: 300
      size: {type: two_moment, mean: 1.7e6, scv: 5}
    - name: backup
      arrival_rate: 2.5
      size: {type: exponential, mean: 2e8}

solve_for: capacity_and_weights
targets:
  - {class_name: search, metric: sojourn_time, max: 0.005}
  - {class_name: backup, metric: flow_throughput, min: 1e8}
