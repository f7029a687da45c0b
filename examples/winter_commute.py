"""What does winter do to my commute?

The cabin needs heat, the engine starts cold, and the air and the battery both resist more.
"""

import matplotlib.pyplot as plt

import simulator

# To work, eight hours parked, and home. Put the name of your own log in place of the bundled cycles.
commute = ["wltc_3b", {"parked_s": 8 * 3600}, "wltc_3b"]

figure, ax = plt.subplots(layout="constrained")
for ambient_c in (20, 5, -10):
    result = simulator.run(cycle=commute, overrides={"ambient_c": ambient_c, "cold_start": True})
    trace = result.to_dataframe()
    label = f"{ambient_c} °C: {result.summary['fuel_l']:.2f} L"
    ax.plot(trace["distance_m"] / 1000, trace["fuel_g"].cumsum(), label=label)
    print(label)
ax.set(xlabel="Distance, km", ylabel="Fuel so far, g")
ax.legend()
plt.show()
