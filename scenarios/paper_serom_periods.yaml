description: SEROM against its number of periods on the large set-up.
blocks: 100
bs: {array: [4, 8]}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400}
precoder: equal
schemes:
  - serom
  - {name: serom, label: serom_23, periods: 23}
  - all_zero
sweep:
  pilot_power_dbm: [null, 80]
  schemes.serom.periods: [2, 4, 8, 16, 23, 32, 48, 64, 96, 128]
plot: {metrics: [rate, effective_rate]}
