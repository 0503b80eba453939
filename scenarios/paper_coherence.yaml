description: Effective rate against coherence length on the large set-up.
blocks: 100
bs: {array: [4, 8]}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
precoder: equal
schemes: [obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero]
sweep:
  pilot_power_dbm: [null, 80]
  frame.coherence_slots: [200, 400, 600, 900, 1200, 1600, 2000, 2400]
plot: {metrics: [effective_rate]}
