description: On power reports, a fit beats a search, which beats two fixed beams.
blocks: 12
tx_snr_db: 0
bs: {array: [1, 1]}
ue: {array: [1, 1]}
irs: {array: [4, 4], phase_bits: 1, can_switch_off: false}
frame: {coherence_slots: 20000}
channel: {model: rayleigh}
measurement: {mode: power, pilots: 8, delay_slots: 3}
schemes:
  - perfect
  - power_fit
  - greedy
  - {name: codebook, patterns: [[0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], [0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1]]}
expect:
  - {scheme: power_fit, metric: rate, above: greedy, below: perfect}
  - {scheme: greedy, metric: rate, above: codebook, confident: true}
  - {scheme: power_fit, metric: feedback_slots, equals: 6}
  - {scheme: codebook, metric: feedback_slots, equals: 3}
