"""Physical constants, and factors between units."""

import math

GRAVITY_M_S2 = 9.80665
AIR_KG_M3 = 1.2
ZERO_C_IN_K = 273.15
LABORATORY_C = 25.0

RAD_S_PER_RPM = math.pi / 30
N_PER_LBF = 4.4482216
MPS_PER_MPH = 0.44704
J_PER_KWH = 3.6e6
