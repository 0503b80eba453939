description: What one pattern adds to the rate as the band and the delays grow.
blocks: 40
# The SNR is the same on every band, and noiseless pilots leave only the surface's own limit.
pilot_power_dbm: 100
ofdm: {subbands: 96, pilot_ports: 1}
bs: {array: [2, 4]}
ue: {array: [1, 2]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400}
modulation: {max_bits: null, evm_percent: null}
channel: {model: cdl, ib: {profile: D}, ui: {profile: C}, ub: {profile: C}}
schemes: [perfect, static, no_irs]
cases:
  10 ns: {channel.ib.delay_spread_ns: 10, channel.ui.delay_spread_ns: 10, channel.ub.delay_spread_ns: 10}
  100 ns: {}
  300 ns: {channel.ib.delay_spread_ns: 300, channel.ui.delay_spread_ns: 300, channel.ub.delay_spread_ns: 300}
sweep:
  # NR's carriers of 5, 20, 40 and 100 MHz.
  ofdm.subcarriers: [132, 612, 1272, 3276]
plot: {metrics: [rate], x: ofdm.subcarriers}
