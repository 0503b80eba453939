description: A two-slot noise burst during training, against Co-OBO and its rivals.
blocks: 500
# Pilots strong enough that the burst, and not the ordinary noise, makes the errors.
pilot_power_dbm: 60
precoder: equal
schemes: [obo, co_obo, spac, serom, lskrf]
script:
  - {slot: 10, action: noise_burst, slots: 2, rise_db: 0}
sweep:
  script.0.rise_db: [0, 20, 30, 40, 50, 60]
plot: {metrics: [rate, nmse]}
