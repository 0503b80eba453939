description: path_fit on the small set-up, also with rich scattering and with 1-bit phases.
blocks: 200
schemes: [perfect, path_fit, obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero]
sweep:
  channel:
    - {}
    - {ui: {nlos_paths: 40}, ib: {nlos_paths: 40}, ub: {nlos_paths: 40}}
  irs.phase_bits: [1, 2]
  bs.power_dbm: [10, 30, 50]
plot: {metrics: [effective_rate], x: bs.power_dbm}
