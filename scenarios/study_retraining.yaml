description: How often a 1-bit surface with no off state should be trained in a DDDSU cell, and by what.
# Ten walks of 2 s, each past the surface at a distance of 3 m.
blocks: 1000
episode_blocks: 100
bs: {array: [2, 4]}
ue: {array: [2, 2]}
irs: {array: [16, 16], phase_bits: 1, can_switch_off: false, settle_slots: 100 us}
frame: {coherence_slots: 560, tdd: {pattern: DDDSU}, data: both}
control: {bits_per_slot: 10 Mbit/s}
receiver: {mode: pilots}
modulation: {max_bits: null, evm_percent: null}
channel:
  model: geometry
  position_m: {bs: [0, 0, 10], irs: [60, 20, 3], ue: [58.6, 17, 1.5]}
  speed_mps: 1.4
  heading_deg: 0
  ub: {loss_db: 50}
schemes: [perfect, path_track, path_fit, omp, greedy, beam_sweep, serom, static]
cases:
  every block: {}
  every 5th:
    schemes.perfect.retrain_blocks: 5
    schemes.path_track.retrain_blocks: 5
    schemes.path_fit.retrain_blocks: 5
    schemes.omp.retrain_blocks: 5
    schemes.greedy.retrain_blocks: 5
    schemes.beam_sweep.retrain_blocks: 5
    schemes.serom.retrain_blocks: 5
  every 20th:
    schemes.perfect.retrain_blocks: 20
    schemes.path_track.retrain_blocks: 20
    schemes.path_fit.retrain_blocks: 20
    schemes.omp.retrain_blocks: 20
    schemes.greedy.retrain_blocks: 20
    schemes.beam_sweep.retrain_blocks: 20
    schemes.serom.retrain_blocks: 20
  once:
    schemes.perfect.retrain_blocks: 100
    schemes.path_track.retrain_blocks: 100
    schemes.path_fit.retrain_blocks: 100
    schemes.omp.retrain_blocks: 100
    schemes.greedy.retrain_blocks: 100
    schemes.beam_sweep.retrain_blocks: 100
    schemes.serom.retrain_blocks: 100
plot: {metrics: [effective_rate]}
