# compact_phev as it was in phevsim 0.1, kept so that earlier studies can be repeated.
# The maps are not the maker's own. They were measured on other machines and scaled to these ratings.
format_version: 1
description: Compact car, modelled on the 2022 Hyundai Ioniq Plug-in

mass_kg: 1644.3               # published: EPA test mass, 3,625 lb
rotating_mass_ratio: 0.03     # assumed
wheel_radius_m: 0.316         # assumed
auxiliary_w: 200              # calibrated
regen_share: 0.72             # assumed: the front axle's share of braking

road_load:                    # published: EPA's 20.163 lbf, 0.31251 lbf/mph, 0.015225 lbf/mph²
  a_n: 89.689
  b_n_per_kmh: 0.86378
  c_n_per_kmh2: 0.026148

gearbox:
  ratios: [3.867, 2.215, 1.370, 0.928, 0.736, 0.591]   # assumed; six gears is published
  final_drive: 4.19           # published
  efficiency: 0.97            # calibrated
  upshift_rpm: 1400           # assumed

engine:
  map: engine_insight         # Honda Insight 1.0 L
  max_power_kw: 77.6          # published: 104 hp
  peak_efficiency: 0.41       # calibrated
  min_speed_rpm: 1000         # assumed
  start_fuel_j: 12000         # assumed
  warm_up:
    extra_fuel: 0.2           # calibrated
    fuel_mj: 3.0              # assumed

motor:
  map: motor_uqm              # UQM PowerPhase 100
  max_power_kw: 44.5          # published
  max_torque_nm: 170          # published
  max_speed_rpm: 7000         # assumed

battery:
  capacity_kwh: 8.9           # published
  voltage_v: 360              # assumed
  voltage_curve: lithium_ion  # assumed
  resistance_ohm: 0.12        # assumed
  max_discharge_kw: 59        # assumed
  max_charge_kw: 50           # assumed
