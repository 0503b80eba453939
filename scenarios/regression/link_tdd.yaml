description: In a DDDSU cell pilots wait for the uplink, and from the second block on data fills the wait.
blocks: 2
episode_blocks: 2
frame: {coherence_slots: 210, tdd: {pattern: DDDSU, symbols: 14, special: [10, 2, 2], start_slot: 0}}
schemes: [serom, perfect]
expect:
  - {scheme: serom, metric: guard_slots, equals: 6}
  - {scheme: serom, metric: idle_slots, equals: 128, blocks: [0]}
  - {scheme: serom, metric: data_slots, equals: 52, blocks: [0]}
  - {scheme: serom, metric: idle_slots, equals: 24, blocks: [1]}
  - {scheme: serom, metric: data_slots, equals: 156, blocks: [1]}
  - {scheme: perfect, metric: idle_slots, equals: 48}
fingerprint: true
