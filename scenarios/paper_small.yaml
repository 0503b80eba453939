description: The paper's small set-up at 30 dBm, where only pilots cost time.
blocks: 200
bs: {array: [2, 4], power_dbm: 30}
ue: {array: [2, 2]}
irs: {array: [2, 4], phase_bits: 2}
frame: {coherence_slots: 150}
precoder: equal
schemes:
  [perfect, obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero, grouped,
   {name: no_irs, sounding: once}]
