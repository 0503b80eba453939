description: The paper's claims that hold on the small set-up with 80 dBm pilots.
blocks: 250
pilot_power_dbm: 80
precoder: equal
schemes: [obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero]
expect:
  # OBO and LSKRF beat SPAC, SEROM and MMSE-DFT per channel use.
  - {scheme: obo, metric: rate, above: spac, confident: true}
  - {scheme: obo, metric: rate, above: serom, confident: true}
  - {scheme: obo, metric: rate, above: mmse_dft, confident: true}
  - {scheme: lskrf, metric: rate, above: spac, confident: true}
  - {scheme: lskrf, metric: rate, above: serom, confident: true}
  - {scheme: lskrf, metric: rate, above: mmse_dft, confident: true}
  # SPAC and SEROM lie within a tenth of MMSE-DFT and of LSKRF.
  - {scheme: spac, metric: rate, equals: mmse_dft, tolerance: 0.73}
  - {scheme: spac, metric: rate, equals: lskrf, tolerance: 0.73}
  - {scheme: serom, metric: rate, equals: mmse_dft, tolerance: 0.73}
  - {scheme: serom, metric: rate, equals: lskrf, tolerance: 0.73}
  # Three-phase is the lowest of the estimators, and all-zero the lowest of all.
  - {scheme: co_obo, metric: rate, above: three_phase, confident: true}
  - {scheme: spac, metric: rate, above: three_phase, confident: true}
  - {scheme: serom, metric: rate, above: three_phase, confident: true}
  - {scheme: mmse_dft, metric: rate, above: three_phase, confident: true}
  - {scheme: three_phase, metric: rate, above: all_zero, confident: true}
  # Co-OBO has the highest effective rate, then SPAC, then SEROM, then the long schemes.
  - {scheme: co_obo, metric: effective_rate, above: spac, confident: true}
  - {scheme: co_obo, metric: effective_rate, above: three_phase, confident: true}
  - {scheme: co_obo, metric: effective_rate, above: all_zero, confident: true}
  - {scheme: spac, metric: effective_rate, above: serom, confident: true}
  - {scheme: serom, metric: effective_rate, above: obo, confident: true}
  - {scheme: serom, metric: effective_rate, above: lskrf, confident: true}
  - {scheme: serom, metric: effective_rate, above: mmse_dft, confident: true}
