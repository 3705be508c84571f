"""For which vehicle, pack and climate does a supercapacitor bank pay for itself?

Each case lives its whole life without a bank, and with a small and a large one under a tuned rule.
The vehicle carries the bank's and the converter's mass. The cost of 100 km is the price of the
stores over the distance to 80 % of capacity, and that of the energy. All prices are the defaults.
"""

import warnings

import softdyno as sd

warnings.simplefilter("ignore", sd.SoftdynoWarning)  # every life here outlasts its law's data

BUS = {"chassis.glider_mass_kg": 12_000}
#: The vehicle, further keys, its pack in kWh, its cycle, its km a day, the small bank's strings.
CASES = (
    ("hess-ev", {}, 12, "udds", 30, 0.25),
    ("hess-ev", {}, 24, "udds", 50, 0.25),
    ("hess-ev", {}, 24, "us06", 70, 0.25),
    ("city-bus", BUS, 400, "manhattan", 100, 4),
)
CLIMATES_C = (5, 20, 32)
BANK = sd.load_vehicle("hess-ev").to_dict()


def with_bank(car: sd.Vehicle, strings: float) -> sd.Vehicle:
    keys = {f"{s}.{key}": value for s in ("bank", "converter") for key, value in BANK[s].items()}
    keys |= {"bank.parallel": strings, "converter.max_current_a": 60 * strings}
    return car.with_changes(keys | {"converter.kg_per_kw": 0.5})


def cost_and_years(car: sd.Vehicle, cycle: str, km: float, celsius: float) -> tuple[float, float]:
    life = sd.life(car, cycle, km_per_day=km, ambient_c=celsius).summary
    cost = life["storage_price_per_100km"] + life["energy_price_per_100km"]
    return cost, life["years_to_80_pct"]


print("vehicle   kWh  cycle       °C   years: none small large   per 100 km: none small large")
paid = 0
for name, keys, kwh, cycle, km, strings in CASES:
    base = sd.load_vehicle(name, keys | {"battery.energy_kwh": kwh, "prices.model": "prices"})
    cars = [base.with_powertrain("electric")]
    for size in (strings, 4 * strings):
        car = with_bank(base, size)
        cars.append(
            car.with_controller(sd.train(car, cycle, controller="rule", objective="life").part)
        )
    for celsius in CLIMATES_C:
        costs, years = zip(*(cost_and_years(car, cycle, km, celsius) for car in cars), strict=True)
        paid += min(costs[1:]) < costs[0]
        figures = "{:14.1f} {:5.1f} {:5.1f} {:18.2f} {:5.2f} {:5.2f}".format(*years, *costs)
        print(f"{name:9}{kwh:4}  {cycle:10}{celsius:4}{figures}")
print(f"A bank pays for itself in {paid} of {len(CASES) * len(CLIMATES_C)} cases.")
