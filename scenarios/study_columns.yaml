description: What control by columns loses in rate, and saves in pilots and commands.
blocks: 60
ue: {array: [1, 1]}
irs: {array: [16, 16], phase_bits: 1, can_switch_off: false}
frame: {coherence_slots: 100 ms}
design: gradient
schemes: [perfect, path_fit, omp, ls, greedy, static]
cases:
  # The BS and the UE are at the surface's height, or 8 m above and 3 m below it.
  level: {channel: {model: geometry, position_m: {bs: [0, 0, 4], irs: [25, 20, 4], ue: [28, 12, 4]}, ue_spread_m: 3}}
  raised: {channel: {model: geometry, position_m: {bs: [0, 0, 12], irs: [25, 20, 4], ue: [28, 12, 1]}, ue_spread_m: 3}}
sweep:
  control.bits_per_slot: [null, 115200 baud]
  irs.tile: [[1, 1], [16, 1]]
plot: {metrics: [effective_rate], x: irs.tile}
