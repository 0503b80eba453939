description: Columns take a pilot each, and one bit of measured states is fitted exactly.
blocks: 4
pilot_power_dbm: 300
ue: {array: [1, 1]}
irs: {array: [16, 16], phase_bits: 1, tile: [16, 1]}
channel: {direct_loss_db: 60}
schemes: [perfect, ls]
cases:
  ideal: {}
  measured: {irs.states: [{phase_deg: 0, gain_db: -5.2}, {phase_deg: 92, gain_db: -4.8}]}
expect:
  - {scheme: ls, metric: pilot_slots, equals: 17}
  - {scheme: ls, metric: nmse_db, below: -150}
  - {scheme: perfect, metric: effective_rate, above: ls}
