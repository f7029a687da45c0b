# suv_phev as it was in phevsim 0.1, kept so that earlier studies can be repeated.
# The maps are not the maker's own. They were measured on other machines and scaled to these ratings.
format_version: 1
description: Compact SUV, modelled on the 2022 Hyundai Tucson Plug-in

mass_kg: 2041.2               # published: EPA test mass, 4,500 lb
rotating_mass_ratio: 0.03     # assumed
wheel_radius_m: 0.362         # assumed, so that top gear gives the published 30.7 rpm per mph
auxiliary_w: 700              # calibrated
regen_share: 1.0              # assumed: both axles are driven

road_load:                    # published: EPA's 38.229 lbf, 0.08082 lbf/mph, 0.027521 lbf/mph²
  a_n: 170.05
  b_n_per_kmh: 0.22339
  c_n_per_kmh2: 0.047266

gearbox:
  ratios: [4.639, 2.826, 1.841, 1.386, 1.000, 0.772]   # assumed; six gears is published
  final_drive: 3.37           # published
  efficiency: 0.97            # calibrated
  upshift_rpm: 1400           # assumed

engine:
  map: engine_insight         # Honda Insight 1.0 L
  max_power_kw: 132           # published: 177 hp
  peak_efficiency: 0.39       # calibrated
  min_speed_rpm: 1000         # assumed
  start_fuel_j: 12000         # assumed
  warm_up:
    extra_fuel: 0.45          # calibrated
    fuel_mj: 4.0              # assumed

motor:
  map: motor_uqm              # UQM PowerPhase 100
  max_power_kw: 66.9          # published
  max_torque_nm: 304          # published
  max_speed_rpm: 6000         # assumed

battery:
  capacity_kwh: 13.8          # published
  voltage_v: 360              # published
  voltage_curve: lithium_ion  # assumed
  resistance_ohm: 0.10        # assumed
  max_discharge_kw: 88        # published
  max_charge_kw: 60           # assumed
