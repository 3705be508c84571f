"""One cycle and one log, in the layouts that people have them in."""

import numpy as np

TIME = [0, 1, 2, 4, 5]


KMH = [0, 3.6, 9, 18, 14.4]


MPS = np.array(KMH) / 3.6


def table(header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]) + "\n"


PLAIN = table("Time (s),Speed (km/h)", TIME, KMH)


CYCLES = {
    "plain": PLAIN,
    "columns swapped": table("speed_kmh,note,time_s", KMH, "abcde", TIME),
    "decimal comma": PLAIN.replace(",", ";").replace(".", ","),
    "title, comment and blank rows": "Test 7, 2020\n\n# rig 2\n" + PLAIN.replace("\n2", "\n\n2"),
    "units row": table("Time,Speed\ns,km/h", TIME, KMH),
    "trailing separators": PLAIN.replace("\n", ",,\r\n"),
    "whitespace": table("time_s   speed_mps", TIME, MPS, separator="   "),
    "EPA": table(
        'A schedule\n"Test Time, secs\tTarget Speed, mph"', TIME, MPS / 0.44704, separator="\t"
    ),
    "FASTSim 2": table("cycSecs,cycMps,cycGrade,cycRoadType", TIME, MPS, [0] * 5, [0] * 5),
    "FASTSim 3": table("time_seconds,speed_meters_per_second,grade", TIME, MPS, [0] * 5),
    "milliseconds": table("t [ms],v [m/s]", [1000 * t for t in TIME], MPS),
    "clock over midnight": table(
        "clock,speed km/h", ["23:59:58", "23:59:59", "00:00:00", "00:00:02", "00:00:03"], KMH
    ),
    "ISO dates": table("time,speed_kph", [f"2024-03-01T10:00:0{t}Z" for t in TIME], KMH),
    "month names": table("time,speed_kph", [f"1 Mar 2024 10:00:0{t}" for t in TIME], KMH),
    "durations": table("time,speed_kph", [f"0 days 00:00:0{t}" for t in TIME], KMH),
    "dash for a unit": table("time_s,speed_kmh\ns,-", TIME, KMH),
    "spaces and decimal commas": table("time_s speed_kmh", TIME, KMH, separator=" ").replace(
        ".", ","
    ),
    "totals under dates": table(
        "date,time_s,speed_kph", [f"2024-03-01 10:00:0{t}" for t in TIME], TIME, KMH
    )
    + "Total,12,45\n",
    "milliseconds by serial dates": table(
        "Date,time,speed_kph", [45352.5 + t / 86400 for t in TIME], [1e3 * t for t in TIME], KMH
    ),
    "dates": table("timestamp,speed_kph", [f"2024-03-01 10:00:0{t}" for t in TIME], KMH),
}


SECONDS = np.arange(0, 400, 10.0)


AMPS = np.where((SECONDS > 50) & (SECONDS < 200), 2.0, 0) - ((SECONDS > 250) & (SECONDS < 350))


VOLTS = 3.8 - 0.05 * AMPS


STEP_CLOCK = SECONDS % 100


HMS = [f"0:{int(t) // 60:02}:{int(t) % 60:02}" for t in SECONDS]


LOGS = {
    "Arbin": table(
        "Step_Time(s),Test_Time(s),Current(A),Voltage(V)", STEP_CLOCK, SECONDS, -AMPS, VOLTS
    ),
    "Maccor": table(
        "Today's Date 01/02/2020\nStep (Sec)\tTest (Min)\tAmps\tVolts\tState",
        *(STEP_CLOCK, SECONDS / 60, abs(AMPS), VOLTS, ["CRD"[int(np.sign(a)) + 1] for a in AMPS]),
        separator="\t",
    ),
    "Neware": table(
        "Time,Cumulative Time,Current(mA),Voltage(mV)", HMS[:10] * 4, HMS, -1e3 * AMPS, 1e3 * VOLTS
    ),
    "BioLogic": table(
        "BT-Lab ASCII FILE\nNb header lines : 3\ntime/s\tEcell/V\tI/mA\t",
        SECONDS,
        VOLTS,
        -1e3 * AMPS,
        separator="\t",
    ).replace(".", ","),
    "BaSyTec": table(
        "~Resultfile\n~\n~Time[h]\tU[V]\tI[A]", SECONDS / 3600, VOLTS, -AMPS, separator="\t"
    ),
    "Digatron": table(
        "Nominal Voltage,3.6\n\nStep Time,Prog Time,Voltage,Current,\n,,[V],[A],",
        HMS[:10] * 4,
        HMS,
        VOLTS,
        -AMPS,
    ),
    "Battery Data Format": table("Test Time / s,Voltage / V,Current / A", SECONDS, VOLTS, -AMPS),
    "discharge positive": table("time_s,voltage_v,current_a", SECONDS, VOLTS, AMPS),
}
