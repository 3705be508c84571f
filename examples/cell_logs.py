"""Writes three simulated logs of one cell, for trying `fit` and `replay` without a laboratory."""

import softdyno as sd

for cycle in ("udds", "hwfet", "us06"):
    watts = sd.simulate("compact-ev", cycle)["battery.power_w"] / 2000
    sd.virtual_test("pf18650-neural", power_w=watts, cutoff_v=2.9).save(f"cell-{cycle}.csv")
    print(f"Wrote cell-{cycle}.csv (simulated).")
