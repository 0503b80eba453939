description: With 64 elements, path_fit beats the cheap rivals and stays under perfect knowledge.
blocks: 20
irs: {array: [8, 8], phase_bits: 3}
frame: {coherence_slots: 1200}
schemes: [perfect, path_fit, serom, all_zero]
expect:
  - {scheme: path_fit, metric: effective_rate, above: serom, below: perfect, confident: true}
  - {scheme: path_fit, metric: effective_rate, above: all_zero, confident: true}
