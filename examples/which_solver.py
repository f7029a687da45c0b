"""Which solver should a car's computer run, if it has time for only a few iterations?

Read across from the loss of fuel that you can accept: the leftmost point below it is the cheapest choice.
"""

import matplotlib.pyplot as plt

import simulator

comparison = simulator.compare(
    "hard_driving",
    cycle="us06",
    solvers=["costate", "interior_point", "admm"],
    iterations=[1, 2, 5, 20],
    # The paper's fit leaves the split of power to the solver, and each solve here starts from scratch.
    overrides={"controller.fit": "global", "controller.warm_start": False},
)
print(comparison.to_dataframe()[["label", "above_converged_percent", "solve_ms_mean"]])
comparison.plot()
plt.show()
