"""How large a bank, and how strong a converter, are worth carrying?

Each size is driven over UDDS with the optimum and with a causal controller that is tuned for it.
The bank's mass is felt by the car, so a larger bank has to earn its weight.
"""

import itertools

import softdyno as sd

STRINGS, LIMITS_A = (0.5, 1, 2, 4), (20, 40, 80)
#: Assumed: 2 kW a kilogram, at the bank's 250 V.
CONVERTER_KG_PER_A = 0.125

cases = []
for strings, amps in itertools.product(STRINGS, LIMITS_A):
    size = {
        "bank.parallel": strings,
        "converter.max_current_a": amps,
        "converter.mass_kg": CONVERTER_KG_PER_A * amps,
    }
    tuned = sd.train(sd.load_vehicle("hess-ev", size), ["wltc3b", "nycc"], controller="rule").part
    cases += [size | {"controller": controller} for controller in (tuned, "optimum")]
table = sd.sweep("hess-ev", "udds", cases={key: [case[key] for case in cases] for key in cases[0]})
bare = sd.simulate(
    sd.load_vehicle("hess-ev", {"bank.cell_mass_kg": 0}).with_controller("off"), "udds"
).summary

print("strings  limit A  added kg   RMS cut %: rule  optimum   wear cut %: rule  optimum")
for rule, best in zip(table.rows[::2], table.rows[1::2], strict=True):
    cuts = [
        100 - 100 * row[key] / bare[key]
        for key in ("scored_rms_current_a", "battery_wear_cycles")
        for row in (rule, best)
    ]
    added = rule["vehicle_mass_kg"] - bare["vehicle_mass_kg"]
    print(
        f"{rule['bank.parallel']:7.1f} {rule['converter.max_current_a']:8.0f} {added:9.1f}", end=""
    )
    print("{:18.1f} {:8.1f} {:18.1f} {:8.1f}".format(*cuts))
