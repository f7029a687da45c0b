"""How far is my own controller from the optimum?

Dynamic programming (dp) knows the whole trip and finds the least fuel, so it is the yardstick.
cdcs is the usual rule: battery first, then engine.
"""

import matplotlib.pyplot as plt

import simulator

TRIP_M = 69_800
ENGINE_W = 18_000  # A load at which the engine is efficient.


def my_rule(now: simulator.Observation) -> simulator.Command:
    """Spread the charge over the trip: the further below a straight line, the sooner the engine runs."""
    line_soc = 0.9 - 0.73 * now.distance_m / TRIP_M  # Aimed a little under the target of 0.2.
    start_w = ENGINE_W - 300_000 * (line_soc - now.soc)
    stop_w = start_w / 2  # Lower, since each start costs fuel.
    engine_on = now.demand_w > (stop_w if now.engine_on else start_w)
    return simulator.Command(engine_on, battery_w=now.demand_w - ENGINE_W)


comparison = simulator.compare("wltc_commute", controllers=["dp", "cdcs", my_rule])
table = comparison.to_dataframe()[["label", "fuel_corrected_l_per_100km", "above_dp_percent", "soc_final"]]
print(table.round(3).to_string(index=False))
comparison.plot()
plt.show()
