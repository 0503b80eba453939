description: Who wins as the elements move closer, with and without mutual coupling.
blocks: 60
ue: {array: [1, 1]}
irs: {array: [8, 8]}
frame: {coherence_slots: 2400}
channel: {model: cdl}
design: gradient
schemes: [perfect, path_fit, omp, parafac, ls, grouped, greedy, beam_sweep, csm, static]
cases:
  uncoupled: {}
  coupled: {irs.coupling: dipoles}
sweep:
  irs.spacing: [0.5, 0.35, 0.25, 0.125]
plot: {metrics: [share, effective_rate], x: irs.spacing}
