description: The rivals at their best, and the schemes of your plugins, in eight real cells.
blocks: 160
precision: 3
design: gradient
feedback: {mode: air}
# Each case ends with the rivals' options, as `irs-testbed tune` chose them on other channels, with computing free.
schemes:
  [perfect, path_fit, path_track, {name: omp, trusts_model: true}, {name: parafac, iterations: 3, trusts_model: true},
   grouped, serom, ls, greedy, beam_sweep, csm, power_fit, static, no_irs]
plugin_schemes: true
cases:
  walking:
    # A 40 MHz n78 small cell. The surface is about 170 m from the BS, and 10 m from a handset that is in shadow.
    <<: &n78
      episode_blocks: 8
      ofdm: {subcarriers: 1272, subbands: 12}
      modulation: {}
      bs: {array: [2, 8], power_dbm: 30}
      ue: {array: [1, 2], power_dbm: 23}
      irs: {array: [16, 16], phase_bits: 2, can_switch_off: false}
      frame: {coherence_slots: 20 ms, tdd: {pattern: DDDSU}, sounding: {period_slots: 2.5 ms, slots: 6}}
      control: {bits_per_slot: 10 Mbit/s, stored_patterns: true, data_continues: true}
      receiver: {mode: pilots, period_slots: 14}
      channel: {model: cdl, speed_mps: 3 km/h, ib: {gain_db: -88}, ui: {gain_db: -63}, ub: {gain_db: -135}}
    schemes.parafac: {tile: [16, 1], periods: 8}
    schemes.omp: {periods: 7, max_atoms: 24, trusts_model: false, design: closed_form}
    schemes.grouped: {tile: [16, 1], retrain_blocks: 8}
    schemes.greedy: {training_share: 0.96, retrain_blocks: 8}
    schemes.serom: {periods: 8, retrain_blocks: 4}
    schemes.csm: {training_share: 0.6167, retrain_blocks: 8}
    schemes.beam_sweep: {training_share: 0.0625}
    schemes.ls: {retrain_blocks: 8, design: closed_form}
    schemes.power_fit: {training_share: 0.6167, tile: [16, 1], samples: 6}

  poor_oscillator:
    <<: *n78
    ue.oscillator: {offset_hz: 350, linewidth_hz: 10, keeps_phase: false}
    schemes.omp: {periods: 10, max_atoms: 24, phase_reference_slots: 16, trusts_model: false, design: closed_form}
    schemes.parafac: {tile: [16, 1], periods: 17}
    schemes.grouped: {tile: [16, 1], sounding: best, retrain_blocks: 8}
    schemes.greedy: {training_share: 0.96, retrain_blocks: 8}
    schemes.serom: {periods: 24, retrain_blocks: 4, phase_reference_slots: 16}
    schemes.csm: {training_share: 0.24, retrain_blocks: 8}
    schemes.beam_sweep: {training_share: 0.0625}
    schemes.ls: {retrain_blocks: 8, design: closed_form}

  four_ues:
    <<: *n78
    ue: {count: 4, array: [1, 1], power_dbm: 23}
    schemes.parafac: {tile: [16, 1], periods: 17, sounding: best, retrain_blocks: 8}
    schemes.grouped: {tile: [16, 1], retrain_blocks: 2, sounding: best}
    schemes.omp: {periods: 10, max_atoms: 24, sounding: best}
    schemes.beam_sweep: {training_share: 0.5}
    schemes.greedy: {training_share: 0.5}
    schemes.serom: {periods: 42, retrain_blocks: 4}
    schemes.csm: {training_share: 0.24, retrain_blocks: 8}
    schemes.ls: {retrain_blocks: 8, resound_blocks: null}
    schemes.power_fit: {retrain_blocks: 8, training_share: 0.6167, tile: [16, 4]}

  coupled:
    # The same elements at half their distance, where they couple.
    <<: *n78
    irs: {array: [16, 16], phase_bits: 2, can_switch_off: false, spacing: 0.25, coupling: dipoles}
    schemes.parafac: {tile: [16, 1], periods: 8}
    schemes.omp: {periods: 11, max_atoms: 24, retrain_blocks: 8}
    schemes.grouped: {tile: [16, 1], retrain_blocks: 8, sounding: best, design: closed_form}
    schemes.greedy: {training_share: 0.30835}
    schemes.serom: {periods: 30, retrain_blocks: 8}
    schemes.csm: {training_share: 0.96, retrain_blocks: 8, samples: 30}
    schemes.beam_sweep: {training_share: 0.0625}
    schemes.power_fit: {retrain_blocks: 8, training_share: 0.6167, tile: [16, 4]}
    schemes.ls: {retrain_blocks: 8}

  mmwave:
    # 100 MHz at 28 GHz. The surface is 33 m from the BS, and about 9 m from a walker behind a corner.
    episode_blocks: 8
    ofdm: {subcarriers: 792, spacing_khz: 120, subbands: 12}
    modulation: {}
    noise_dbm: -85
    bs: {array: [4, 4], power_dbm: 30}
    ue: {array: [1, 2], power_dbm: 23}
    irs: {array: [32, 32], phase_bits: 1, can_switch_off: false}
    frame: {coherence_slots: 5 ms, tdd: {pattern: DDDSU}}
    control: {bits_per_slot: 100 Mbit/s, stored_patterns: true, data_continues: true}
    receiver: {mode: pilots, period_slots: 14}
    channel:
      model: geometry
      carrier_ghz: 28
      position_m: {bs: [0, 0, 10], irs: [25, 20, 4], ue: [28, 12, 1.5]}
      ue_spread_m: 3
      speed_mps: 3 km/h
      ib: {k_factor_db: 10}
      ui: {k_factor_db: 10}
    schemes.omp: {periods: 12, max_atoms: 24, retrain_blocks: 2}
    schemes.beam_sweep: {training_share: 0.48}
    schemes.grouped: {tile: [4, 2], sounding: best, retrain_blocks: 8}
    schemes.parafac: {tile: [32, 1], periods: 47, retrain_blocks: 8}
    schemes.greedy: {training_share: 0.96}
    schemes.serom: {periods: 19, retrain_blocks: 8}
    schemes.csm: {training_share: 0.24}

  prototype:
    # Two radios with one antenna each, in a hall at 5.8 GHz. Every pattern crosses a serial link in full.
    <<: &hall
      episode_blocks: 8
      ofdm: {subcarriers: 612, subbands: 12}
      modulation: {}
      noise_dbm: -92
      bs: {array: [1, 1], power_dbm: 0}
      ue: {array: [1, 1]}
      irs: {array: [16, 16], phase_bits: 1, can_switch_off: false, settle_slots: 100 us}
      frame: {coherence_slots: 100 ms}
      control: {bits_per_slot: 115200 baud, data_continues: true}
      receiver: {mode: pilots}
      channel:
        model: geometry
        carrier_ghz: 5.8
        position_m: {bs: [-4, 0, 1.5], irs: [0, 8, 1.5], ue: [4, 2, 1.5]}
        facing_deg: {bs: 60, irs: 270, ue: 120}
        ue_spread_m: 2
    schemes.parafac: {tile: [16, 2], periods: 9, retrain_blocks: 8, resound_blocks: null}
    schemes.grouped: {tile: [16, 2], sounding: best, retrain_blocks: 8, resound_blocks: null}
    schemes.greedy: {training_share: 0.48, retrain_blocks: 8, resound_blocks: null}
    schemes.serom: {periods: 16, retrain_blocks: 8, resound_blocks: null}
    schemes.omp: {periods: 23, max_atoms: 24, retrain_blocks: 8, resound_blocks: null}
    schemes.beam_sweep: {training_share: 0.96, retrain_blocks: 8, resound_blocks: null}
    schemes.csm: {training_share: 1, retrain_blocks: 8, resound_blocks: null}
    schemes.power_fit: {retrain_blocks: 8, resound_blocks: null, training_share: 0.96, tile: [16, 2], samples: 14}

  prototype_power:
    # The same hall, where the receiver reports only its power, to 1 dB.
    <<: *hall
    measurement: {mode: power, step_db: 1}
    schemes.greedy: {training_share: 0.48, retrain_blocks: 8}
    schemes.beam_sweep: {training_share: 0.96, retrain_blocks: 8}
    schemes.csm: {training_share: 1, retrain_blocks: 8}
    schemes.power_fit: {retrain_blocks: 8, resound_blocks: null, training_share: 0.96, tile: [16, 2], samples: 14}

  textbook:
    tx_snr_db: -10
    bs: {array: [1, 4]}
    ue: {array: [1, 1]}
    irs: {array: [8, 8], phase_bits: null}
    frame: {coherence_slots: 1000}
    channel: {model: rayleigh}
    schemes.parafac: {periods: 65}
    schemes.grouped: {tile: [1, 1], sounding: best}
    schemes.serom: {periods: 64}
    schemes.omp: {periods: 76}
    schemes.csm: {training_share: 0.12, samples: 84}
    schemes.beam_sweep: {training_share: 0.03125}
    schemes.greedy: {rounds: 1}
    schemes.power_fit: {training_share: 0.12, tile: [1, 4]}
plot: {metrics: [share]}
