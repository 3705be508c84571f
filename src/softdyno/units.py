"""Physical constants, and the factors that take other units to SI."""

import math

GRAVITY = 9.81
ZERO_CELSIUS = 273.15
HOUR = 3600.0
KMH = 1 / 3.6
MILE = 1609.344
MPH = MILE / HOUR
RPM = math.pi / 30
POUND = 0.45359237
POUND_FORCE = POUND * 9.80665
US_GALLON_L = 3.785411784
DAY = 24 * HOUR
YEAR = 365 * DAY
