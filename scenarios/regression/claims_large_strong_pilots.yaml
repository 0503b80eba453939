description: The paper's claims that hold on the large set-up only with 80 dBm pilots.
# As many blocks as the figure has, because two of these differences are small.
blocks: 100
pilot_power_dbm: 80
bs: {array: [4, 8], power_dbm: 30}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400}
precoder: equal
schemes: [obo, spac, serom, mmse_dft, three_phase, all_zero]
expect:
  # OBO beats SPAC, SEROM and MMSE-DFT per channel use.
  - {scheme: obo, metric: rate, above: spac, confident: true}
  - {scheme: obo, metric: rate, above: serom, confident: true}
  - {scheme: obo, metric: rate, above: mmse_dft, confident: true}
  # Three-phase is the lowest of the estimators, and all-zero the lowest of all.
  - {scheme: spac, metric: rate, above: three_phase, confident: true}
  - {scheme: serom, metric: rate, above: three_phase, confident: true}
  - {scheme: mmse_dft, metric: rate, above: three_phase, confident: true}
  - {scheme: three_phase, metric: rate, above: all_zero, confident: true}
  # The short schemes stay below SPAC and SEROM in effective rate.
  - {scheme: spac, metric: effective_rate, above: three_phase, confident: true}
  - {scheme: spac, metric: effective_rate, above: all_zero, confident: true}
  - {scheme: serom, metric: effective_rate, above: three_phase, confident: true}
  - {scheme: serom, metric: effective_rate, above: all_zero, confident: true}
