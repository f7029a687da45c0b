"""How big a battery does a 47 km trip need?

Fuel falls with each kWh until the battery lasts the trip. Beyond that, more battery only adds mass.
"""

import matplotlib.pyplot as plt

import simulator

sweep = simulator.sweep(
    cycle=["wltc_3b", "wltc_3b"],
    vary={"vehicle.battery.capacity_kwh": [4, 6, 8, 10, 12, 14]},
    # Mass, resistance and power limits follow the capacity.
    overrides={"vehicle.battery.scale_with_capacity": True},
    workers=1,  # Leave this out to use every core.
)
table = sweep.to_dataframe()[["vehicle.battery.capacity_kwh", "fuel_l_per_100km", "electricity_kwh"]]
print(table.round(2).to_string(index=False))
sweep.plot("fuel_l_per_100km")
plt.show()
