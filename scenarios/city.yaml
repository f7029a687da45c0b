format_version: 1
description: Four UDDS city cycles (48 km) from a half-charged battery
cycle: {source: udds, repeat: 4}
soc: {initial: 0.55}
controller: {min_on_s: 5, min_off_s: 3}
