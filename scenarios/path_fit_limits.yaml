description: path_fit on the large set-up with poor arrays, costly feedback, and channels on which it loses.
blocks: 100
bs: {array: [4, 8], power_dbm: 30}
ue: {array: [4, 4]}
irs: {array: [8, 16], phase_bits: 4}
frame: {coherence_slots: 2400}
schemes: [perfect, path_fit, static]
cases:
  unknown_phases: {bs.calibration.phase_deg: 3600, ue.calibration.phase_deg: 3600}
  errors_20: {bs.calibration.phase_deg: 20, ue.calibration.phase_deg: 20, irs.calibration.phase_deg: 20}
  los_air: {channel: {model: cdl}, feedback.mode: air}
  mixed_air: {channel: {model: cdl, ui: {profile: C}}, feedback.mode: air}
  rich_air: {channel: {model: cdl, ib: {profile: C}, ui: {profile: C}}, feedback.mode: air}
  rich_short: {channel: {model: cdl, ib: {profile: C}, ui: {profile: C}}, frame.coherence_slots: 400}
  rich_strong: {channel: {model: cdl, ib: {profile: C}, ui: {profile: C}}, bs.power_dbm: 60}
  diffuse:
    channel:
      ub: {nlos_paths: 40, k_factor_db: -20}
      ib: {nlos_paths: 40, k_factor_db: -20}
      ui: {nlos_paths: 40, k_factor_db: -20}
plot: {metrics: [effective_rate]}
