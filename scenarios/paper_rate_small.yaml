description: Rate per channel use against power on the small set-up.
blocks: 500
precoder: equal
schemes: [obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero]
sweep:
  # The paper gives no pilot power: null sends pilots at the data's power.
  pilot_power_dbm: [null, 80]
  bs.power_dbm: [10, 20, 30, 40, 50]
plot: {metrics: [rate]}
