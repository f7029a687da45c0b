format_version: 1
description: Three WLTCs (69.8 km) from a charged battery, well beyond electric range
vehicle: compact_phev
cycle:
  source: wltc_3b
  repeat: 3
soc: {initial: 0.9, min: 0.2, max: 0.95}
controller:
  kind: mpc
  solver: costate
  engine: priced
  horizon_s: null
  min_on_s: 5
  min_off_s: 3
forecast: {kind: perfect}
cold_start: false
seed: 0
