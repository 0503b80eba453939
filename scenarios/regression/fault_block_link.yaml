description: A blocked link carries nothing, in later blocks too, until it is restored.
blocks: 4
schemes: [{name: no_irs, sounding: once}, perfect]
script:
  - {block: 1, slot: 4, action: block_link, link: ub}
  - {block: 3, slot: 0, action: restore_link, link: ub}
fingerprint: true
expect:
  - {scheme: no_irs, metric: effective_rate, equals: 0, blocks: [1, 2]}
  - {scheme: perfect, metric: effective_rate, above: 0, blocks: [2]}
  - {scheme: no_irs, metric: effective_rate, above: 0, blocks: [0]}
  - {scheme: no_irs, metric: effective_rate, above: 0, blocks: [3]}
