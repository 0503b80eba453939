description: Both designers come within 3% of exhaustive search on the tiny set-up.
blocks: 12
bs: {array: [2, 2]}
ue: {array: [1, 2]}
irs: {array: [3, 3], phase_bits: 2}
precoder: equal
schemes:
  - {name: perfect, label: exhaustive, design: exhaustive}
  - {name: perfect, label: closed_form, design: closed_form}
  - {name: perfect, label: alternating, design: alternating}
expect:
  # The rate is about 5.6 bit/s/Hz.
  - {scheme: closed_form, metric: rate, equals: exhaustive, tolerance: 0.17}
  - {scheme: alternating, metric: rate, equals: exhaustive, tolerance: 0.17}
