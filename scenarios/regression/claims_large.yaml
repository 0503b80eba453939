description: The paper's claims that hold on the large set-up at both pilot powers.
blocks: 6
bs: {array: [4, 8], power_dbm: 30}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400}
precoder: equal
schemes: [obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero]
sweep:
  pilot_power_dbm: [null, 80]
expect:
  # LSKRF beats SPAC and SEROM per channel use.
  - {scheme: lskrf, metric: rate, above: spac, confident: true}
  - {scheme: lskrf, metric: rate, above: serom, confident: true}
  # The long schemes lose most of their block, and fall under SPAC, SEROM and three-phase.
  - {scheme: spac, metric: effective_rate, above: obo, confident: true}
  - {scheme: spac, metric: effective_rate, above: lskrf, confident: true}
  - {scheme: spac, metric: effective_rate, above: mmse_dft, confident: true}
  - {scheme: serom, metric: effective_rate, above: obo, confident: true}
  - {scheme: serom, metric: effective_rate, above: lskrf, confident: true}
  - {scheme: serom, metric: effective_rate, above: mmse_dft, confident: true}
  - {scheme: three_phase, metric: effective_rate, above: obo, confident: true}
  - {scheme: three_phase, metric: effective_rate, above: lskrf, confident: true}
  - {scheme: three_phase, metric: effective_rate, above: mmse_dft, confident: true}
