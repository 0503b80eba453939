description: A surface whose elements are all stuck off is no surface.
blocks: 3
irs: {stuck_probability: 1, stuck_phase_deg: null}
schemes: [all_zero, {name: no_irs, sounding: once}]
expect:
  - {scheme: all_zero, metric: rate, equals: no_irs}
