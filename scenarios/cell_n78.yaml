description: A 40 MHz n78 cell with a walking handset, SRS periods, a real oscillator and 256-QAM.
# Ten walks of half a second.
blocks: 250
episode_blocks: 25
ofdm: {subcarriers: 1272, spacing_khz: 30, subbands: 24, pilot_ports: 4}
noise_dbm: -89
bs: {array: [4, 8], power_dbm: 30}
ue:
  array: [2, 2]
  power_dbm: 23
  oscillator: {offset_hz: 350, keeps_phase: false}
irs: {array: [8, 16], phase_bits: 2, can_switch_off: false}
frame:
  coherence_slots: 20 ms
  tdd: {pattern: DDDSU, special: [10, 2, 2]}
  sounding: {period_slots: 2.5 ms, slots: 6}
  data: downlink
control: {bits_per_slot: 10 Mbit/s, data_continues: true}
receiver: {mode: pilots, period_slots: 14}
modulation: {}
channel: {model: cdl, carrier_ghz: 3.5, speed_mps: 3 km/h}
schemes:
  - perfect
  - path_track
  - {name: omp, periods: 28, retrain_blocks: 25, phase_reference_slots: 6}
  - {name: grouped, tile: [4, 4], retrain_blocks: 25, phase_reference_slots: 6}
  - greedy
  - static
  - no_irs
plot: {metrics: [throughput_mbps]}
