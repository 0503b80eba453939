description: With 128 elements, SEROM beats SPAC at both pilot powers.
blocks: 50
bs: {array: [4, 8], power_dbm: 30}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400}
precoder: equal
schemes: [serom, spac]
sweep:
  pilot_power_dbm: [null, 80]
expect:
  # In effective rate.
  - {scheme: serom, metric: effective_rate, above: spac, confident: true}
