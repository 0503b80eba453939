description: On Rayleigh fading, with Hadamard patterns, the estimators have their closed-form errors.
blocks: 12
tx_snr_db: -10
bs: {array: [4, 4]}
ue: {array: [2, 4]}
irs: {array: [3, 5], phase_bits: 1}
channel: {model: rayleigh}
schemes: [obo, ls, lmmse]
expect:
  # With v = 10 and 16 orthogonal patterns: 2 v, v / 16, and v / (16 + v).
  - {scheme: obo, metric: nmse, equals: 13.01, tolerance: 0.5}
  - {scheme: ls, metric: nmse, equals: -2.04, tolerance: 0.5}
  - {scheme: lmmse, metric: nmse, equals: -4.15, tolerance: 0.5}
  - {scheme: ls, metric: pilot_slots, equals: 128}
