description: A surface with no off state, feedback through the air, and a receiver that pays for its references.
blocks: 1
irs: {can_switch_off: false}
feedback: {mode: air}
receiver: {mode: pilots, period_slots: 50}
precoder: equal
schemes: [obo, co_obo, spac, serom, mmse_dft, perfect]
expect:
  - {scheme: obo, metric: pilot_slots, equals: 72}
  - {scheme: co_obo, metric: pilot_slots, equals: 40}
  - {scheme: co_obo, metric: feedback_slots, equals: 80}
  - {scheme: spac, metric: pilot_slots, equals: 48}
  - {scheme: serom, metric: pilot_slots, equals: 28}
  - {scheme: mmse_dft, metric: pilot_slots, equals: 36}
  - {scheme: perfect, metric: reference_slots, equals: 12}
  - {scheme: perfect, metric: data_slots, equals: 138}
fingerprint: true
