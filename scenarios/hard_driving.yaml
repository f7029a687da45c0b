format_version: 1
description: Two US06 cycles (26 km) of hard acceleration on a nearly empty battery
cycle: {source: us06, repeat: 2}
soc: {initial: 0.3}
controller: {min_on_s: 5, min_off_s: 3}
