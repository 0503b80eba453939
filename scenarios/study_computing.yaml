description: Who wins in the walking cell as the BS's computer goes from 1 to 1,000 times this machine.
blocks: 96
episode_blocks: 8
ofdm: {subcarriers: 1272, subbands: 12}
modulation: {}
bs: {array: [2, 8], power_dbm: 30}
ue: {array: [1, 2], power_dbm: 23}
irs: {array: [16, 16], phase_bits: 2, can_switch_off: false}
frame: {coherence_slots: 20 ms, tdd: {pattern: DDDSU}, sounding: {period_slots: 2.5 ms, slots: 6}}
control: {bits_per_slot: 10 Mbit/s, stored_patterns: true, data_continues: true}
feedback: {mode: air}
receiver: {mode: pilots, period_slots: 14}
channel: {model: cdl, speed_mps: 3 km/h, ib: {gain_db: -88}, ui: {gain_db: -63}, ub: {gain_db: -135}}
design: gradient
# The rivals' options were chosen with computing free.
schemes:
  - perfect
  - path_track
  - {name: parafac, iterations: 3, trusts_model: true, tile: [16, 1], periods: 8}
  - {name: omp, trusts_model: true, periods: 11, max_atoms: 24, retrain_blocks: 8}
  - {name: grouped, tile: [16, 1], retrain_blocks: 8}
  - {name: greedy, training_share: 0.96, retrain_blocks: 8}
  - static
sweep:
  frame.compute_speedup: [1, 10, 100, 1000, null]
plot: {metrics: [share]}
