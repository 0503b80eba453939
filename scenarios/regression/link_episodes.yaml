description: Through an episode an untouched surface settles once, and a kept pattern needs only one period.
blocks: 4
episode_blocks: 4
irs: {settle_slots: 3}
schemes: [all_zero, serom, {name: serom, label: every other, retrain_blocks: 2}, {name: no_irs, sounding: once}]
expect:
  - {scheme: all_zero, metric: settle_slots, equals: 3, blocks: [0]}
  - {scheme: all_zero, metric: settle_slots, equals: 0, blocks: [1, 2, 3]}
  - {scheme: serom, metric: settle_slots, equals: 21}
  - {scheme: every other, metric: pilot_slots, equals: 24, blocks: [0, 2]}
  - {scheme: every other, metric: pilot_slots, equals: 4, blocks: [1, 3]}
  - {scheme: no_irs, metric: settle_slots, equals: 0}
fingerprint: true
