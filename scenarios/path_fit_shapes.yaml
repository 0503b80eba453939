description: path_fit on other arrays, with 100 or more elements.
blocks: 200
irs: {phase_bits: 4}
frame: {coherence_slots: 2400}
schemes: [perfect, path_fit, all_zero]
sweep:
  bs.array: [[2, 2], [4, 8]]
  ue.array: [[1, 2], [3, 3]]
  irs.array: [[10, 10], [1, 128], [16, 16]]
plot: {metrics: [effective_rate], x: irs.array}
