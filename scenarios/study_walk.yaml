description: A UE walks 12 m past the surface, and the BS trains in every block or in every 20th.
blocks: 1000
episode_blocks: 100
bs: {array: [2, 4]}
ue: {array: [2, 2]}
irs: {array: [8, 16], phase_bits: 2}
frame: {coherence_slots: 2400}
receiver: {mode: pilots}
channel:
  model: geometry
  position_m: {bs: [0, 0, 10], irs: [60, 20, 3], ue: [54, 17, 1.5]}
  speed_mps: 1.4
  heading_deg: 0
  ub: {loss_db: 50}
schemes:
  - perfect
  - path_track
  - path_fit
  - {name: path_fit, retrain_blocks: 20, label: path_fit every 20th}
  - grouped
  - all_zero
  - no_irs
plot: {metrics: [effective_rate]}
