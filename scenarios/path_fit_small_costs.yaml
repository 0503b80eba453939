description: path_fit on the small set-up when settling, turnarounds, feedback and computing cost slots.
blocks: 200
frame: {turnaround_slots: 2, compute_slots: 10}
feedback: {mode: analog}
schemes: [perfect, path_fit, obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero]
sweep:
  irs.settle_slots: [1, 3, 10]
plot: {metrics: [effective_rate]}
