description: On 3GPP and geometric channels OBO stays exact, while calibration errors spoil SPAC's one path.
blocks: 5
pilot_power_dbm: 300
irs: {spacing: 0.358}
schemes: [perfect, obo, spac]
sweep:
  channel:
    - {model: cdl}
    - {model: geometry, ib: {nlos_paths: 0}, ui: {nlos_paths: 0}}
  irs.calibration.phase_deg: [0, 30]
expect:
  - {scheme: obo, metric: nmse_db, below: -150}
  - {scheme: obo, metric: rate, equals: perfect, tolerance: 1e-4}
  - {scheme: spac, metric: nmse_db, above: -15, where: {irs.calibration.phase_deg: 30}}
  - scheme: spac
    metric: nmse_db
    below: -30
    where: {irs.calibration.phase_deg: 0, channel: {model: geometry, ib: {nlos_paths: 0}, ui: {nlos_paths: 0}}}
