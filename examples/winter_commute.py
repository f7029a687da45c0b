"""What does winter do to my commute?

The cabin needs heat, the engine starts cold, and the air and the battery both resist more.
The controller has a perfect forecast of the whole day.
"""

import matplotlib.pyplot as plt

import simulator

# To work, eight hours parked, and home. Put the name of your own log in place of the bundled cycles.
commute = ["wltc_3b", {"parked_s": 8 * 3600}, "wltc_3b"]

figure, ax = plt.subplots(figsize=(9, 4.5), layout="constrained")
for ambient_c in (20, 5, -10):
    result = simulator.run(cycle=commute, overrides={"ambient_c": ambient_c})
    trace = result.to_dataframe()
    fuel_l = trace["fuel_g"].cumsum() / result.scenario["vehicle"]["fuel"]["density_g_per_l"]
    label = f"{ambient_c} °C: {result.summary['fuel_l']:.2f} L"
    ax.plot(trace["distance_m"] / 1000, fuel_l, label=label)
    print(label)
ax.axvline(result.summary["distance_km"] / 2, color="grey", linestyle=":", label="At work")
ax.set(xlabel="Distance, km", ylabel="Fuel so far, L")
ax.legend()
plt.show()
