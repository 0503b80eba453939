description: The designers against exhaustive search, with perfect knowledge.
blocks: 100
bs: {array: [2, 2]}
ue: {array: [1, 2]}
irs: {array: [3, 3], phase_bits: 2}
precoder: equal
schemes:
  - {name: perfect, label: exhaustive, design: exhaustive}
  - {name: perfect, label: closed_form, design: closed_form}
  - {name: perfect, label: alternating, design: alternating}
sweep:
  bs.power_dbm: [10, 20, 30, 40, 50]
plot: {metrics: [rate]}
