name: format_3
description: ''
seed: 0
blocks: 4
episode_blocks: 2
precision: null
noise_dbm: -89
tx_snr_db: null
pilot_power_dbm: null
bs:
  array: [2, 2]
  spacing: 0.5
  calibration:
    phase_deg: 0
    gain_db: 0
  power_dbm: 30
  pilot_power_dbm: null
ue:
  array: [1, 2]
  spacing: 0.5
  calibration:
    phase_deg: 0
    gain_db: 0
  power_dbm: null
  pilot_power_dbm: null
  oscillator:
    offset_hz: 0
    linewidth_hz: 0
    keeps_phase: true
  count: 1
irs:
  array: [2, 4]
  spacing: 0.5
  calibration:
    phase_deg: 0
    gain_db: 0
  phase_bits: 2
  can_switch_off: true
  settle_slots: 0
  phase_error_deg: 0
  amplitude: null
  stuck_elements: []
  stuck_probability: 0
  stuck_phase_deg: 0
frame:
  coherence_slots: 140
  slot_us: 35.7
  turnaround_slots: 0
  compute_slots: 0
  data: downlink
  think_slots: 0
  tdd:
    pattern: DDDSU
    symbols: 14
    special: [10, 2, 2]
    start_slot: null
  sounding: null
ofdm: null
control:
  band: out
  latency_slots: 0
  bits_per_slot: null
  stored_patterns: false
  loss_probability: 0
  acknowledged: true
  data_continues: false
feedback:
  mode: ideal
  samples_per_slot: 1
  snr_db: 20
receiver:
  mode: null
  period_slots: null
  filter: wiener
channel:
  model: rician
  direct_loss_db: 0
  speed_mps: 0
  carrier_ghz: 3.5
  reference_loss_db: 30
  ui:
    distance_m: [5, 10]
    exponent: 2.2
    k_factor_db: 5
    nlos_paths: 4
    delay_spread_ns: 100
  ib:
    distance_m: [90, 100]
    exponent: 2.5
    k_factor_db: 5
    nlos_paths: 4
    delay_spread_ns: 100
  ub:
    distance_m: null
    exponent: 4.5
    k_factor_db: 3
    nlos_paths: 7
    delay_spread_ns: 100
design: null
precoder: waterfilling
multiuser: wmmse
max_streams: null
modulation:
  max_bits: 7.41
  evm_percent: 3.5
schemes:
- name: spac
  label: spac
- name: no_irs
  label: no_irs
  sounding: best
- name: perfect
  label: perfect
plugin_schemes: false
sweep:
  channel.speed_mps: [0, 3]
  max_streams: [1, 2]
cases: {}
case: null
script: []
expect: []
fingerprint: false
plot:
  metrics: [effective_rate, rate]
  x: null
  figures: []
  case_titles: {}
