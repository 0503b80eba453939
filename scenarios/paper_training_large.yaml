description: Training lengths on the large set-up, counted from the trace.
blocks: 1
bs: {array: [4, 8]}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400}
precoder: equal
schemes: [obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero]
plot: {metrics: [pilot_slots]}
