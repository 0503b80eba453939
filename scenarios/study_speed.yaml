description: Standing, walking and driving, with short and long blocks and a receiver that learns the channel.
blocks: 200
episode_blocks: 4
bs: {array: [2, 4]}
ue: {array: [2, 2]}
irs: {array: [8, 8], phase_bits: 2}
receiver: {mode: pilots}
schemes: [perfect, path_track, path_fit, omp, greedy, static, spac, serom, three_phase, grouped, all_zero]
sweep:
  frame.coherence_slots: [300, 2400]
  channel.speed_mps: [0, 1.4, 14, 30]
plot: {metrics: [effective_rate]}
