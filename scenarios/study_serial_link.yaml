description: A fast PIN surface against one behind a serial link.
blocks: 200
episode_blocks: 4
bs: {array: [4, 8]}
ue: {array: [4, 4]}
# An FPGA sets a PIN surface in under 0.1 ms.
irs: {array: [8, 16], phase_bits: 4, settle_slots: 100 us}
frame: {coherence_slots: 2400}
receiver: {mode: pilots}
schemes:
  [perfect, path_track, path_fit, omp, greedy, static, spac, serom, three_phase, grouped, all_zero, no_irs]
sweep:
  control.stored_patterns: [false, true]
  control.bits_per_slot: [null, 115200 baud]
plot: {metrics: [effective_rate], x: control.bits_per_slot}
