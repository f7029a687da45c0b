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
    # The hard case: the solver alone decides the split, and starts each solve from scratch.
    overrides={"controller.fit": "global", "controller.warm_start": False},
)
for run in comparison.summaries:
    print(f"{run['label']}: {run['above_converged_percent']:z.2f}% more fuel")
comparison.plot()
plt.show()
