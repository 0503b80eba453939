description: path_fit on the large set-up with rich scattering and with 1-bit phases.
blocks: 200
bs: {array: [4, 8], power_dbm: 30}
ue: {array: [4, 4]}
irs: {array: [8, 16]}
frame: {coherence_slots: 2400}
schemes: [perfect, path_fit, obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero]
sweep:
  channel:
    - {}
    - {ui: {nlos_paths: 40}, ib: {nlos_paths: 40}, ub: {nlos_paths: 40}}
    # Next to no line of sight.
    - ui: {nlos_paths: 40, k_factor_db: -20}
      ib: {nlos_paths: 40, k_factor_db: -20}
      ub: {nlos_paths: 40, k_factor_db: -20}
  irs.phase_bits: [1, 4]
plot: {metrics: [effective_rate], x: irs.phase_bits}
