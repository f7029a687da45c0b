"""How far is my own controller from the optimum?

Dynamic programming (dp) knows the whole trip and finds the least fuel, so it is the yardstick.
"""

import matplotlib.pyplot as plt

import simulator


def my_rule(now: simulator.Observation) -> simulator.Command:
    """Run the engine under heavy load or on a low battery, and charge the harder the lower it is."""
    missing_soc = 0.5 - now.soc
    engine_on = now.demand_w > 15_000 - 300_000 * missing_soc
    return simulator.Command(engine_on, battery_w=-200_000 * missing_soc)


comparison = simulator.compare("wltc_sustaining", controllers=["dp", my_rule])
print(comparison.to_dataframe()[["label", "fuel_corrected_l_per_100km", "above_dp_percent"]])
comparison.plot()
plt.show()
