description: The designers' time against the number of elements.
blocks: 20
bs: {array: [2, 4]}
ue: {array: [2, 2]}
irs: {phase_bits: 2}
precoder: equal
schemes:
  - {name: perfect, label: closed_form, design: closed_form}
  - {name: perfect, label: alternating, design: alternating}
sweep:
  irs.array: [[2, 4], [4, 4], [4, 8], [8, 8], [8, 16], [16, 16], [16, 32]]
plot: {metrics: [design_ms]}
