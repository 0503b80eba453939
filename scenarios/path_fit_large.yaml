description: path_fit against perfect knowledge and the paper's schemes on the large set-up.
blocks: 200
bs: {array: [4, 8], power_dbm: 30}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400}
schemes: [perfect, path_fit, obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero]
sweep:
  bs.power_dbm: [20, 30, 40]
plot: {metrics: [effective_rate]}
