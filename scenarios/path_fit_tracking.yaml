description: path_track and path_fit on the large set-up, with a walking UE in blocks of 100 slots.
blocks: 1000
episode_blocks: 50
bs: {array: [4, 8], power_dbm: 30}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
channel: {speed_mps: 1.4}
frame: {coherence_slots: 100}
receiver: {mode: pilots}
schemes: [perfect, path_track, path_fit, static]
plot: {metrics: [effective_rate]}
