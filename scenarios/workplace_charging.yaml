format_version: 1
description: A commute of 40 km each way from a cold start, with a slow charger for a half day at work
cycle: [wltc_3b, hwfet, {parked_s: 14400}, hwfet, wltc_3b]
soc: {initial: 0.6}
charging: {power_kw: 1.4, min_parked_s: 1800}
cold_start: true
prices: {fuel_per_l: 1.8, electricity_per_kwh: 0.3, grid_co2_g_per_kwh: 250}
controller: {min_on_s: 5, min_off_s: 3}
