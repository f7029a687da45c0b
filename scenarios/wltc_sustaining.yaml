format_version: 1
description: One WLTC, arriving with the charge it left with
cycle: wltc_3b
soc: {initial: 0.5, final: 0.5}
controller: {min_on_s: 5, min_off_s: 3}
