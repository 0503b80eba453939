description: The paper's claims for the large set-up at high power, with 80 dBm pilots.
blocks: 8
pilot_power_dbm: 80
bs: {array: [4, 8], power_dbm: 50}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400}
precoder: equal
schemes: [obo, co_obo, serom, lskrf, mmse_dft, all_zero]
expect:
  # Co-OBO has the highest effective rate.
  - {scheme: co_obo, metric: effective_rate, above: serom, confident: true}
  - {scheme: co_obo, metric: effective_rate, above: all_zero, confident: true}
  # Even all-zero beats the long schemes, and MMSE-DFT is the lowest.
  - {scheme: all_zero, metric: effective_rate, above: obo, confident: true}
  - {scheme: all_zero, metric: effective_rate, above: lskrf, confident: true}
  - {scheme: obo, metric: effective_rate, above: mmse_dft, confident: true}
  - {scheme: lskrf, metric: effective_rate, above: mmse_dft, confident: true}
