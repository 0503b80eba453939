description: What control by columns loses in rate, and saves in pilots and commands.
blocks: 60
ue: {array: [1, 1]}
irs: {array: [16, 16], phase_bits: 1, can_switch_off: false}
frame: {coherence_slots: 100 ms}
channel: {model: cdl}
schemes: [perfect, path_fit, omp, ls, greedy, beam_sweep, static]
cases:
  elements: {}
  squares: {irs.tile: [4, 4]}
  columns: {irs.tile: [16, 1]}
sweep:
  control.bits_per_slot: [null, 115200 baud]
plot: {metrics: [effective_rate], x: case}
