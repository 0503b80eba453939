description: On clustered channels and uncalibrated antennas, path_fit beats a static surface and the greedy search.
blocks: 10
bs: {calibration: {phase_deg: 60}}
irs: {array: [8, 8], phase_bits: 3}
channel: {model: cdl, ib: {profile: D}, ui: {profile: C}}
frame: {coherence_slots: 2400}
schemes: [perfect, path_fit, static, greedy]
expect:
  - {scheme: path_fit, metric: effective_rate, above: greedy, below: perfect, confident: true}
  - {scheme: path_fit, metric: effective_rate, above: static, confident: true}
