format_version: 1
description: A motorway run (50 km) that ends in a city centre (12 km), which is a zero-emission zone
cycle: [{source: hwfet, repeat: 3}, udds]
soc: {initial: 0.35}
zones: [{from_km: 49.5, to_km: 62}]
controller: {min_on_s: 5, min_off_s: 3}
