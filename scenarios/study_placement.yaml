description: Where to mount the surface along a wall between the BS and the UE.
blocks: 100
bs: {array: [2, 4]}
ue: {array: [2, 2]}
irs: {array: [8, 16], phase_bits: 2}
frame: {coherence_slots: 2400}
channel:
  model: geometry
  position_m: {bs: [0, 0, 5], irs: [30, 5, 3], ue: [60, 0, 1.5]}
  facing_deg: {bs: 0, irs: 270, ue: 180}
  ue_spread_m: 1
  ub: {loss_db: 50}
schemes: [perfect, path_fit, serom, grouped, all_zero, no_irs]
sweep:
  channel.position_m.irs.0: [0, 3, 10, 20, 30, 40, 50, 57, 60]
plot: {metrics: [effective_rate]}
