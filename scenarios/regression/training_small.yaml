description: Every fixed scheme's training length on the small set-up.
blocks: 1
schemes:
  [obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero, {name: no_irs, sounding: once}, perfect, grouped]
fingerprint: true
expect:
  - {scheme: obo, metric: pilot_slots, equals: 36}
  - {scheme: co_obo, metric: pilot_slots, equals: 20}
  - {scheme: spac, metric: pilot_slots, equals: 24}
  - {scheme: serom, metric: pilot_slots, equals: 24}
  - {scheme: lskrf, metric: pilot_slots, equals: 36}
  - {scheme: mmse_dft, metric: pilot_slots, equals: 36}
  - {scheme: three_phase, metric: pilot_slots, equals: 15}
  - {scheme: all_zero, metric: pilot_slots, equals: 4}
  - {scheme: no_irs, metric: pilot_slots, equals: 4}
  - {scheme: perfect, metric: pilot_slots, equals: 0}
  - {scheme: grouped, metric: pilot_slots, equals: 12}
