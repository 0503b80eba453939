description: How good the UE's oscillator must be before estimating the channel beats searching on power.
blocks: 30
ofdm: {}
modulation: {}
bs: {array: [2, 4]}
ue: {array: [2, 2]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400}
schemes:
  - perfect
  - lskrf
  - {name: lskrf, phase_reference_slots: 16, label: lskrf with a reference in 16}
  - {name: lskrf, phase_reference_slots: 2, label: lskrf with a reference in 2}
  - greedy
  - beam_sweep
  - static
sweep:
  ue.oscillator.offset_hz: [0, 35, 350]
  ue.oscillator.linewidth_hz: [0, 10, 100, 1000, 10000]
plot: {metrics: [effective_rate], x: ue.oscillator.linewidth_hz}
