description: In short blocks with a walking UE, path_track beats path_fit and a static surface.
blocks: 120
episode_blocks: 20
irs: {array: [8, 8], phase_bits: 3}
channel: {speed_mps: 1.4}
frame: {coherence_slots: 100}
receiver: {mode: pilots}
schemes: [perfect, path_track, path_fit, static]
expect:
  - {scheme: path_track, metric: effective_rate, above: path_fit, below: perfect, confident: true}
  - {scheme: path_track, metric: effective_rate, above: static, confident: true}
