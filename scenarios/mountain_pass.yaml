format_version: 1
description: A short climb and a long descent, which overfills the battery unless room is made first
cycle: mountain_pass
soc: {initial: 0.9, min: 0.2, max: 0.95}
controller: {min_on_s: 5, min_off_s: 3}
