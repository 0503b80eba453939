description: With 64 elements, a denoised static surface beats one raw sounding, and every trained pattern beats that.
blocks: 20
irs: {array: [8, 8], phase_bits: 3}
frame: {coherence_slots: 2400}
schemes: [perfect, all_zero, static, beam_sweep, greedy, csm, omp, parafac]
expect:
  - {scheme: static, metric: effective_rate, above: all_zero, confident: true}
  - {scheme: beam_sweep, metric: effective_rate, above: static, below: perfect, confident: true}
  - {scheme: greedy, metric: effective_rate, above: static, below: perfect, confident: true}
  - {scheme: csm, metric: rate, above: static, below: perfect, confident: true}
  - {scheme: parafac, metric: effective_rate, above: static, below: perfect, confident: true}
  - {scheme: omp, metric: effective_rate, above: beam_sweep, below: perfect, confident: true}
