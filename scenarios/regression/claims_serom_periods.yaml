description: Another number of periods gives SEROM a better balance, with pilots at the data's power.
blocks: 20
bs: {array: [4, 8], power_dbm: 30}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400}
precoder: equal
schemes: [serom, {name: serom, label: serom_16, periods: 16}]
expect:
  # The default is 23.
  - {scheme: serom_16, metric: effective_rate, above: serom, confident: true}
