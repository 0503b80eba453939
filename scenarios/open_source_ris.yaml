description: The open-source 16x16 one-bit panel on its serial port, with a power meter.
# The panel is that of Heinrichs, Sezgin and Kronberger, github.com/mheinri/OpenSourceRIS.
blocks: 5
noise_dbm: -92
bs: {array: [1, 1], power_dbm: 20}
ue: {array: [1, 1]}
irs:
  array: [16, 16]
  # 13 mm and 20 mm.
  spacing: [0.255, 0.392]
  # Its makers give each state's worst gain over the band, and the phase between them at the band's upper edge.
  states: [{phase_deg: 0, gain_db: -5.2}, {phase_deg: 92, gain_db: -4.8}]
  can_switch_off: false
# A command and its reply are 72 bytes.
control: {bits_per_slot: 115200 baud, pattern_bits: 576}
measurement: {mode: power, step_db: 0.1}
# The room is an example: put your own positions here, and how long it stays still.
frame: {coherence_slots: 60 s, slot_us: 100}
channel:
  model: geometry
  carrier_ghz: 5.875
  position_m: {bs: [-1.5, 0, 1.5], irs: [0, 2, 1.5], ue: [2, 0.5, 1.2]}
  facing_deg: {bs: 53, irs: 270, ue: 143}
schemes: [static, greedy, csm, power_fit]
