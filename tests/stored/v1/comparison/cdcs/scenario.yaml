format_version: 1
name: hard_driving
description: Two US06 cycles (26 km) of hard acceleration on a nearly empty battery
vehicle:
  format_version: 1
  name: compact_phev
  description: Compact car, modelled on the 2022 Hyundai Ioniq Plug-in
  mass_kg: 1644.3
  rotating_mass_ratio: 0.03
  wheel_radius_m: 0.316
  auxiliary_w: 200.0
  regen_share: 0.72
  road_load:
    a_n: 89.689
    b_n_per_kmh: 0.86378
    c_n_per_kmh2: 0.026148
  gearbox:
    ratios: [3.867, 2.215, 1.37, 0.928, 0.736, 0.591]
    final_drive: 4.19
    efficiency: 0.97
    upshift_rpm: 1400.0
    hold_s: 5
  engine:
    map: engine_insight
    max_power_kw: 77.6
    peak_efficiency: 0.41
    min_speed_rpm: 1000.0
    start_fuel_j: 12000.0
    warm_up:
      extra_fuel: 0.2
      fuel_mj: 3.0
      cooling_s: 3600.0
  motor:
    map: motor_uqm
    max_power_kw: 44.5
    max_torque_nm: 170.0
    max_speed_rpm: 7000.0
  battery:
    capacity_kwh: 8.9
    voltage_v: 360.0
    voltage_curve: lithium_ion
    resistance_ohm: 0.12
    max_discharge_kw: 59.0
    max_charge_kw: 50.0
    charger_efficiency: 0.88
  fuel:
    energy_j_per_g: 42600.0
    density_g_per_l: 745.0
    co2_g_per_g: 3.15
cycle:
  source: us06
  repeat: 1
soc:
  initial: 0.25
  min: 0.2
  max: 0.95
  final: null
controller:
  kind: cdcs
  solver: costate
  tuning: default
  engine: priced
  threshold_kw: 10.0
  horizon_s: null
  replan_every_s: null
  merge_beyond_s: 7200
  min_on_s: 1
  min_off_s: 1
  grid_points: 16000
forecast:
  kind: perfect
  speed_error: 0.15
  correlation_s: 30.0
  growth_s: 60.0
  stretch_m: 500.0
  route: null
cold_start: false
seed: 0
