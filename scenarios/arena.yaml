description: Every scheme, and those of your plugins, in nine cases from the paper's channel to a 5G cell.
blocks: 400
precision: 2
bs: {array: [4, 8], power_dbm: 30}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400}
# Each case ends with the tuned rivals' options, as a search on another seed chose them.
schemes:
  [perfect, path_fit, path_track, static, beam_sweep, greedy, csm, omp, parafac,
   obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, grouped, all_zero, no_irs,
   {name: omp, label: omp_tuned},
   {name: parafac, label: parafac_tuned, iterations: 3},
   {name: grouped, label: grouped_tuned, sounding: best},
   {name: greedy, label: greedy_tuned},
   {name: beam_sweep, label: beam_sweep_tuned}]
plugin_schemes: true
cases:
  paper:
    schemes.omp_tuned: {periods: 16}
    schemes.parafac_tuned: {tile: [8, 2], periods: 9}
    schemes.grouped_tuned: {tile: [4, 2]}
  cdl_los:
    channel: {model: cdl, ib: {profile: D}, ui: {profile: D}, ub: {profile: C}}
    schemes.omp_tuned: {periods: 16}
    schemes.parafac_tuned: {tile: [8, 1], periods: 17, trusts_model: true}
    schemes.grouped_tuned: {tile: [8, 2]}
  cdl_mixed:
    channel: {model: cdl, ib: {profile: D}, ui: {profile: C}, ub: {profile: C}}
    schemes.omp_tuned: {periods: 16}
    schemes.parafac_tuned: {tile: [8, 1], periods: 17, trusts_model: true}
    schemes.grouped_tuned: {tile: [8, 2]}
    schemes.beam_sweep_tuned: {training_share: 0.03125}
  cdl_rich:
    channel: {model: cdl, ib: {profile: C}, ui: {profile: C}, ub: {profile: C}}
    schemes.omp_tuned: {periods: 8}
    schemes.parafac_tuned: {tile: [8, 2], periods: 9}
    schemes.grouped_tuned: {tile: [8, 4]}
    schemes.beam_sweep_tuned: {training_share: 0.03125}
  uncalibrated:
    bs.calibration: {phase_deg: 30, gain_db: 0.5}
    ue.calibration: {phase_deg: 30, gain_db: 0.5}
    irs.calibration: {phase_deg: 20}
    schemes.omp_tuned: {periods: 16}
    schemes.parafac_tuned: {tile: [8, 2], periods: 9}
    schemes.grouped_tuned: {tile: [8, 2]}
  near_field:
    # The UE is 1 to 2 m from the surface. The losses bring each link's mean gain to that of the paper's channel.
    channel:
      model: geometry
      carrier_ghz: 3.5
      position_m: {bs: [0, 0, 10], irs: [70, 64, 2], ue: [70.5, 62.6, 1.8]}
      facing_deg: {bs: 0, irs: 270, ue: 90}
      ue_spread_m: 0.5
      ib: {loss_db: 1}
      ui: {loss_db: 8}
      ub: {loss_db: 37}
    schemes.omp_tuned: {periods: 16}
    schemes.parafac_tuned: {tile: [8, 1], periods: 17}
    schemes.grouped_tuned: {tile: [8, 1]}
  serial:
    irs.phase_bits: 1
    irs.can_switch_off: false
    irs.settle_slots: 100 us
    control: {bits_per_slot: 115200 baud, stored_patterns: true}
    episode_blocks: 4
    schemes.omp_tuned: {periods: 14, retrain_blocks: 4, resound_blocks: null}
    schemes.parafac_tuned: {periods: 61, counts_errors: false, retrain_blocks: 4, resound_blocks: null}
    schemes.grouped_tuned: {retrain_blocks: 4, resound_blocks: null}
    schemes.greedy_tuned: {training_share: 0.48, retrain_blocks: 4, resound_blocks: null}
  nr_walking:
    frame: {tdd: {pattern: DDDSU}, data: both, coherence_slots: 560}
    receiver.mode: pilots
    channel.speed_mps: 1.4
    # As in the other cases, nothing limits a stream's bits.
    modulation: {max_bits: null, evm_percent: null}
    episode_blocks: 10
    schemes.omp_tuned: {periods: 7, retrain_blocks: 10, max_atoms: 24}
    schemes.parafac_tuned: {periods: 4, counts_errors: false, retrain_blocks: 10}
    schemes.grouped_tuned: {tile: [8, 4], retrain_blocks: 10}
    schemes.greedy_tuned: {training_share: 0.25, retrain_blocks: 10}
    schemes.beam_sweep_tuned: {training_share: 0.5, retrain_blocks: 10}
  driving:
    frame.coherence_slots: 280
    receiver.mode: pilots
    channel.speed_mps: 14
    episode_blocks: 20
    schemes.omp_tuned: {periods: 7, retrain_blocks: 20}
    schemes.parafac_tuned: {tile: [8, 4], periods: 5, retrain_blocks: 20}
    schemes.grouped_tuned: {tile: [8, 4], retrain_blocks: 20}
    schemes.greedy_tuned: {training_share: 1, retrain_blocks: 20, resound_blocks: 2}
    schemes.beam_sweep_tuned: {training_share: 1, retrain_blocks: 20, resound_blocks: 2}
plot: {metrics: [share]}
