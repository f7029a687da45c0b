from simulator.report.plots.comparison import plot_comparison  # noqa: F401
from simulator.report.plots.run import plot_soc  # noqa: F401
