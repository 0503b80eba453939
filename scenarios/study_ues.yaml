description: Who wins from one UE to eight, by the sum and by the worst UE.
blocks: 40
bs: {array: [4, 4], power_dbm: 30}
ue: {array: [1, 1], power_dbm: 23}
irs: {array: [8, 8], phase_bits: 2}
frame: {coherence_slots: 1200}
design: gradient
schemes:
  [perfect, path_fit, {name: omp, periods: 32, sounding: best}, {name: parafac, periods: 65, sounding: best},
   lmmse, three_phase, greedy, static, no_irs]
sweep:
  ue.count: [1, 2, 4, 8]
  multiuser: [wmmse, zero_forcing]
plot: {metrics: [effective_rate, worst_ue_rate]}
