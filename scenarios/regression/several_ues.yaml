description: The pilots of three UEs add up, and each feeds back in slots of its own.
blocks: 1
ue: {count: 3}
frame: {coherence_slots: 300}
feedback: {mode: analog}
schemes: [obo, serom, all_zero, co_obo, three_phase]
cases:
  narrow: {}
  band: {ofdm: {}}
fingerprint: true
expect:
  - {scheme: obo, metric: pilot_slots, where: {case: narrow}, equals: 108}
  - {scheme: serom, metric: pilot_slots, where: {case: narrow}, equals: 72}
  - {scheme: all_zero, metric: pilot_slots, where: {case: narrow}, equals: 12}
  - {scheme: three_phase, metric: pilot_slots, where: {case: narrow}, equals: 31}
  - {scheme: co_obo, metric: pilot_slots, where: {case: narrow}, equals: 44}
  - {scheme: co_obo, metric: feedback_slots, where: {case: narrow}, equals: 96}
  - {scheme: obo, metric: pilot_slots, where: {case: band}, equals: 27}
  - {scheme: serom, metric: pilot_slots, where: {case: band}, equals: 18}
  - {scheme: all_zero, metric: pilot_slots, where: {case: band}, equals: 3}
  - {scheme: co_obo, metric: feedback_slots, where: {case: band}, equals: 24}
