description: NMSE against SNR and rate against the number of elements, on Rayleigh fading.
blocks: 30
bs: {array: [1, 4]}
ue: {array: [1, 1]}
irs: {phase_bits: null}
frame: {coherence_slots: 1000}
channel: {model: rayleigh}
schemes: [perfect, obo, ls, lmmse, random]
plugin_schemes: true
sweep:
  irs.array: [[2, 4], [4, 4], [4, 8], [8, 8]]
  tx_snr_db: [-30, -20, -10, 0, 10]
plot:
  metrics: [nmse, rate]
  figures:
    - {metric: nmse, x: tx_snr_db, where: {irs.array: [4, 8]}}
    - {metric: rate, x: irs.array, where: {tx_snr_db: -10}}
