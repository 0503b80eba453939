description: On a band with a correlated surface, LMMSE beats least squares even from half of the patterns.
blocks: 10
tx_snr_db: -30
ofdm: {subcarriers: 240, subbands: 6}
irs: {array: [4, 4], spacing: 0.125, phase_bits: null}
channel:
  model: rayleigh
  correlation: {bs: 0.7, irs: isotropic}
  ib: {k_factor_db: 0}
schemes: [ls, lmmse, {name: lmmse, periods: 8, label: short}, random]
expect:
  - {scheme: ls, metric: pilot_slots, equals: 17}
  - {scheme: short, metric: pilot_slots, equals: 8}
  - {scheme: short, metric: nmse, above: lmmse, below: ls, confident: true}
  - {scheme: lmmse, metric: rate, above: random, confident: true}
