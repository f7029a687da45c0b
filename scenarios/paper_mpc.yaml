format_version: 1
description: The paper's controller on three WLTCs, with its fits over the whole load range and an engine heuristic
cycle: {source: wltc_3b, repeat: 3}
controller: {fit: global, engine: threshold, threshold_kw: 10, min_on_s: 5, min_off_s: 3}
