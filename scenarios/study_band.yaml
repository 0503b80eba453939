description: The paper's comparison on one subcarrier and on a 40 MHz carrier.
blocks: 40
# The paper's rates have no ceiling.
modulation: {max_bits: null, evm_percent: null}
precoder: equal
schemes: [perfect, obo, co_obo, spac, serom, lskrf, mmse_dft, three_phase, all_zero]
cases:
  small: {}
  small on 40 MHz: {ofdm: {}}
  large: &large
    bs.array: [4, 8]
    ue.array: [4, 4]
    irs: {array: [8, 16], phase_bits: 4}
    frame.coherence_slots: 2400
  large on 40 MHz:
    <<: *large
    ofdm: {}
plot: {metrics: [effective_rate, rate]}
