description: Co-OBO once its feedback and turnarounds are paid for.
blocks: 100
# Strong pilots, because Co-OBO has no lead to lose with weak ones.
pilot_power_dbm: 80
bs: {array: [4, 8]}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400}
precoder: equal
schemes: [co_obo, spac, serom, all_zero]
sweep:
  feedback.mode: [ideal, analog]
  # 16 returns a whole downlink observation in one slot.
  feedback.samples_per_slot: [1, 16]
  frame.turnaround_slots: [0, 1, 2, 4]
plot: {metrics: [effective_rate]}
