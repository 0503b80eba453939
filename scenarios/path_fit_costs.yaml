description: path_fit on the large set-up when commands, settling, turnarounds, feedback and computing cost slots.
blocks: 200
bs: {array: [4, 8], power_dbm: 30}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400, turnaround_slots: 2, compute_slots: 10}
control: {band: in, latency_slots: 1, bits_per_slot: 8}
feedback: {mode: analog}
schemes: [perfect, path_fit, obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero]
sweep:
  control.stored_patterns: [true, false]
  irs.settle_slots: [3, 30, 100, 300]
plot: {metrics: [effective_rate], x: irs.settle_slots}
