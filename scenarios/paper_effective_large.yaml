description: Effective rate against power on the large set-up.
blocks: 100
bs: {array: [4, 8]}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400}
precoder: equal
schemes: [obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero]
sweep:
  # The paper gives no pilot power: null sends pilots at the data's power.
  pilot_power_dbm: [null, 80]
  bs.power_dbm: [10, 20, 30, 40, 50]
plot: {metrics: [effective_rate]}
