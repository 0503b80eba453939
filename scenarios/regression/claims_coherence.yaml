description: The paper's claims on short blocks of the large set-up.
blocks: 4
bs: {array: [4, 8], power_dbm: 30}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
precoder: equal
schemes: [obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero]
sweep:
  frame.coherence_slots: [400, 2000]
expect:
  # In a very short block the short schemes lead.
  - {scheme: three_phase, metric: effective_rate, above: spac, confident: true, where: {frame.coherence_slots: 400}}
  - {scheme: three_phase, metric: effective_rate, above: serom, confident: true, where: {frame.coherence_slots: 400}}
  - {scheme: all_zero, metric: effective_rate, above: spac, confident: true, where: {frame.coherence_slots: 400}}
  - {scheme: all_zero, metric: effective_rate, above: serom, confident: true, where: {frame.coherence_slots: 400}}
  # The long schemes earn nothing up to 2,000 slots.
  - {scheme: obo, metric: effective_rate, equals: 0}
  - {scheme: lskrf, metric: effective_rate, equals: 0}
  - {scheme: mmse_dft, metric: effective_rate, equals: 0}
  # SPAC and SEROM gain as the block grows, from 16 data slots to 1,616.
  - {scheme: spac, metric: effective_rate, below: 2, where: {frame.coherence_slots: 400}}
  - {scheme: spac, metric: effective_rate, above: 2, confident: true, where: {frame.coherence_slots: 2000}}
  - {scheme: serom, metric: effective_rate, below: 2, where: {frame.coherence_slots: 400}}
  - {scheme: serom, metric: effective_rate, above: 2, confident: true, where: {frame.coherence_slots: 2000}}
