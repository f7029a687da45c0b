# sedan_phev as it was in phevsim 0.1, kept so that earlier studies can be repeated.
# The maps are not the maker's own. They were measured on other machines and scaled to these ratings.
format_version: 1
description: Sports saloon, modelled on the 2022 BMW 330e

mass_kg: 1927.8               # published: EPA test mass, 4,250 lb
rotating_mass_ratio: 0.03     # assumed
wheel_radius_m: 0.319         # assumed, so that top gear gives the published 28.8 rpm per mph
auxiliary_w: 650              # calibrated
regen_share: 0.6              # assumed: only the rear axle is driven

road_load:                    # published: EPA's 45.0 lbf, 0.075 lbf/mph, 0.01735 lbf/mph²
  a_n: 200.17
  b_n_per_kmh: 0.20730
  c_n_per_kmh2: 0.029798

gearbox:
  ratios: [4.714, 3.143, 2.106, 1.667, 1.285, 1.000, 0.839, 0.667]   # assumed; eight gears is published
  final_drive: 3.23           # published
  efficiency: 0.88            # calibrated
  upshift_rpm: 1400           # assumed

engine:
  map: engine_saturn          # Saturn 1.9 L
  max_power_kw: 135           # published: 181 hp
  peak_efficiency: 0.375      # calibrated
  min_speed_rpm: 1000         # assumed
  start_fuel_j: 15000         # assumed: the compact car's figure, scaled by displacement
  warm_up:
    extra_fuel: 0.9           # calibrated
    fuel_mj: 5.0              # assumed

motor:
  map: motor_uqm              # UQM PowerPhase 100
  max_power_kw: 80            # published: 109 metric hp at peak
  max_torque_nm: 265          # assumed
  max_speed_rpm: 7200         # assumed

battery:
  capacity_kwh: 12.0          # published
  voltage_v: 354              # published
  voltage_curve: lithium_ion  # assumed
  resistance_ohm: 0.11        # assumed
  max_discharge_kw: 90        # assumed
  max_charge_kw: 60           # assumed
