description: The time of exhaustive search against the number of elements.
blocks: 20
bs: {array: [2, 4]}
ue: {array: [2, 2]}
irs: {phase_bits: 2}
precoder: equal
schemes:
  - {name: perfect, label: exhaustive, design: exhaustive}
  - {name: perfect, label: closed_form, design: closed_form}
  - {name: perfect, label: alternating, design: alternating}
sweep:
  irs.array: [[1, 4], [1, 5], [1, 6], [1, 7], [1, 8], [1, 9]]
plot: {metrics: [design_ms]}
