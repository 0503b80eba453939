description: The paper's large set-up at 30 dBm, where only pilots cost time.
blocks: 100
bs: {array: [4, 8], power_dbm: 30}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400}
precoder: equal
schemes:
  [perfect, obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero, grouped,
   {name: no_irs, sounding: once}]
