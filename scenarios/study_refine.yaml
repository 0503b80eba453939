description: What a last pass on the quantised levels gains on the large set-up.
blocks: 100
bs: {array: [4, 8]}
ue: {array: [4, 4]}
irs: {array: [8, 16]}
frame: {coherence_slots: 2400}
precoder: equal
schemes:
  - perfect
  - {name: perfect, label: perfect_refined, design: {refine: true}}
  - serom
  - {name: serom, label: serom_refined, design: {refine: true}}
sweep:
  irs.phase_bits: [1, 2]
plot: {metrics: [rate]}
