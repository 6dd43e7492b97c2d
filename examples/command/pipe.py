"""The yearly cost of a metre of insulated steam pipe, as a program that knows nothing of sglscv.

u is the thickness of two layers: dear aerogel inside, and cheap mineral wool outside. Like many
solvers it has no gradient and prints few digits. Units are SI and euros.
"""
import json
import math
import sys

RADIUS, STEAM = 0.03, 570
PRICES = 900, 120  # for a cubic metre and a year
ENERGY_PRICE = 0.4  # for a watt and a year

request = json.load(sys.stdin)
wool, wind, air = request["y"]
radius, resistance, cost = RADIUS, 0.0, 0.0
for thickness, conductivity, price in zip(request["u"], (0.025, wool), PRICES):
    resistance += math.log(1 + thickness / radius) / (2 * math.pi * conductivity)
    cost += price * math.pi * thickness * (2 * radius + thickness)
    radius += thickness
resistance += 1 / (2 * math.pi * radius * (5.7 + 3.8 * wind))
print('{"value": %.8g}' % (cost + ENERGY_PRICE * (STEAM - air) / resistance))
