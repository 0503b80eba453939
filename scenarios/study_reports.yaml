description: Who wins on power reports as they get slower.
blocks: 60
noise_dbm: -92
bs: {array: [1, 1], power_dbm: 20}
ue: {array: [1, 1]}
irs: {array: [16, 16], phase_bits: 1, can_switch_off: false}
frame: {coherence_slots: 1 s}
control: {bits_per_slot: 10 Mbit/s}
measurement: {mode: power}
channel:
  model: geometry
  carrier_ghz: 5.8
  position_m: {bs: [-4, 0, 2.5], irs: [0, 8, 1.5], ue: [4, 2, 1]}
  facing_deg: {bs: 60, irs: 270, ue: 120}
  ue_spread_m: 2
schemes:
  - perfect
  - power_fit
  - {name: power_fit, label: power_fit by columns, tile: [16, 1]}
  - {name: greedy, training_share: 0.5}
  - {name: csm, training_share: 0.5}
  - {name: beam_sweep, training_share: 0.5}
  - static
# A meter that answers late holds up only a search that waits for each report. One that averages long holds up all.
cases:
  quick: {}
  1 ms late: {measurement.delay_slots: 1 ms}
  10 ms late: {measurement.delay_slots: 10 ms}
  1 ms each: {measurement.pilots: 28}
  10 ms each: {measurement.pilots: 280}
plot: {metrics: [share]}
