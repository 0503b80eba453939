description: Training lengths on the small set-up, counted from the trace.
blocks: 1
precoder: equal
schemes: [obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero]
plot: {metrics: [pilot_slots]}
