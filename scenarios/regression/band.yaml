description: On a band, pilots and feedback share their slots.
blocks: 1
ofdm: {}
frame: {coherence_slots: 200}
feedback: {mode: analog}
schemes: [obo, co_obo, serom, all_zero]
sweep:
  ofdm.pilot_ports: [4, 3]
fingerprint: true
expect:
  - {scheme: obo, metric: pilot_slots, where: {ofdm.pilot_ports: 4}, equals: 9}
  - {scheme: co_obo, metric: pilot_slots, where: {ofdm.pilot_ports: 4}, equals: 17}
  - {scheme: serom, metric: pilot_slots, where: {ofdm.pilot_ports: 4}, equals: 6}
  - {scheme: all_zero, metric: pilot_slots, where: {ofdm.pilot_ports: 4}, equals: 1}
  - {scheme: obo, metric: pilot_slots, where: {ofdm.pilot_ports: 3}, equals: 18}
  - {scheme: co_obo, metric: pilot_slots, where: {ofdm.pilot_ports: 3}, equals: 18}
  - {scheme: serom, metric: pilot_slots, where: {ofdm.pilot_ports: 3}, equals: 12}
  - {scheme: all_zero, metric: pilot_slots, where: {ofdm.pilot_ports: 3}, equals: 2}
  - {scheme: obo, metric: feedback_slots, where: {ofdm.pilot_ports: 4}, equals: 0}
  - {scheme: co_obo, metric: feedback_slots, where: {ofdm.pilot_ports: 4}, equals: 8}
  - {scheme: serom, metric: feedback_slots, where: {ofdm.pilot_ports: 4}, equals: 0}
  - {scheme: all_zero, metric: feedback_slots, where: {ofdm.pilot_ports: 4}, equals: 0}
