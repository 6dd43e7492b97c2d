"""Six problems that were written apart from auto, and tuned on no optimizer."""
import numpy as np
import scipy.stats as st

from .problem import Array, Problem, complex_step, over, softplus


@complex_step
def absorber(u: Array, y: Array) -> Array:
    """A footbridge's tuned mass, spring and dashpot, in kg, N/m and Ns/m. It is not convex, and peaked in y."""
    mass, spring, dashpot = u
    deck, hertz, damping, pace, force = y
    omega, natural = 2 * np.pi * pace, 2 * np.pi * hertz
    # The absorber acts on the deck as a mass times (k + iωc) / (k − mω² + iωc), here in real arithmetic.
    inertia, friction = mass * omega**2, dashpot * omega
    detuning = (spring - inertia) ** 2 + friction**2
    real = deck * (natural**2 - omega**2) - inertia * (spring * (spring - inertia) + friction**2) / detuning
    imaginary = 2 * damping * deck * natural * omega + inertia**2 * friction / detuning
    acceleration_squared = (force * omega**2) ** 2 / (real**2 + imaginary**2)
    return 3000 + 8 * mass + 0.3 * dashpot + 1e5 * acceleration_squared


def dikes(u: Array, y: Array) -> tuple[Array, Array]:
    """Five dikes are raised, in m, against a surge and a damage with heavy tails. The cost is in millions."""
    surge, waves, damage, subsidence = y
    length, crest, exposure, assets = np.array([[12, 7, 20, 4, 9], [3.0, 3.4, 2.8, 3.6, 3.1], [1, 0.4, 0.7, 1.3, 0.2],
                                                [900, 2500, 400, 4000, 700]])[:, :, None]
    depth = (surge + exposure * waves + subsidence - crest - u) / 0.15
    flooding = softplus(depth)
    return ((length * (1 + 2 * u + 0.6 * u**2) + damage * assets * 0.15 * flooding).sum(0),
            length * (2 + 1.2 * u) - damage * assets * np.exp(depth - flooding))


# Maize, barley, wheat bran, soybean meal, rapeseed meal, peas, fish meal and alfalfa.
_PRICES = np.array([0.21, 0.19, 0.15, 0.43, 0.29, 0.27, 1.3, 0.17])[:, None]
# In a kg of each: g of protein, MJ of energy and g of fibre; and the contents' relative spreads.
_CONTENTS: dict[str, tuple[list[float], float]] = dict(
    protein=([85, 110, 155, 450, 340, 215, 650, 170], 0.08),
    energy=([14.2, 12.6, 9.2, 13.6, 11.3, 13.4, 14.8, 7.5], 0.04),
    fibre=([22, 48, 100, 60, 120, 55, 5, 260], 0.15))


def feed(u: Array, y: Array) -> tuple[Array, Array]:
    """The kg of eight ingredients in a tonne of feed, with 24 uncertain contents and three cubic limits."""
    surplus = u.sum() / 1000 - 1
    value, slope = (_PRICES * u).sum() + 1e4 * surplus**2, _PRICES + 20 * surplus
    for content, limit, side in zip(y.reshape(3, 8, -1), (180e3, 12.5e3, 65e3), (-1, -1, 1)):
        breach = over(side * ((content * u).sum(0) / limit - 1))
        value, slope = value + 4e5 * breach**3, slope + 12e5 * breach**2 * side * content / limit
    return value, slope


def crane(u: Array, y: Array) -> tuple[Array, Array]:
    """A trolley's 24 accelerations, in m/s² and without bounds, carry a load 15 m and leave it hanging still."""
    rope, drag, wind, swing, gain = y
    step, gravity = 0.5, 9.81
    angles, rate = [swing], np.zeros_like(swing)
    for push in u:
        torque = (wind - gain * push) * np.cos(angles[-1]) - gravity * np.sin(angles[-1])
        rate = rate + step * (torque / rope - drag * rate)
        angles.append(angles[-1] + step * rate)
    lever = step**2 * np.arange(len(u), 0, -1)[:, None]
    short, speed = gain * (lever * u).sum() - 15, gain * step * u.sum()
    value = 5 * short**2 + 20 * speed**2 + 50 * rope**2 * (angles[-1] ** 2 + rope * rate**2 / gravity) + (u**2).sum()
    slope = gain * (10 * short * lever + 40 * speed * step) + 2 * u
    by_angle, by_rate = 100 * rope**2 * angles[-1], 100 * rope**3 * rate / gravity
    for k in reversed(range(len(u))):
        by_rate = by_rate + step * by_angle
        by_torque, cosine = by_rate * step / rope, np.cos(angles[k])
        slope[k] -= by_torque * gain * cosine
        by_angle = by_angle - by_torque * ((wind - gain * u[k]) * np.sin(angles[k]) + gravity * cosine)
        by_rate = by_rate * (1 - step * drag)
    return value, slope


@complex_step
def pipeline(u: Array, y: Array) -> Array:
    """The yearly cost of 4 km of heat main, by its bore and lagging in m, its pump in Pa and its supply in K."""
    bore, lagging, pressure, supply = u
    friction, conductivity, soil, demand, tariff, back = y
    length, density, heat_capacity = 4000, 970, 4200
    flow = density * np.pi * bore**2 / 4 * np.sqrt(2 * pressure * bore / (friction * length * density))
    leak = 2 * np.pi * conductivity * length / np.log(1 + 2 * lagging / bore)
    arrival = soil + (supply - soil) * np.exp(-leak / (flow * heat_capacity))
    shortfall = 5e4 * softplus((demand - flow * heat_capacity * (arrival - back)) / 5e4)
    building = 0.06 * length * (150 + 1800 * bore + 2500 * lagging * (bore + lagging)) + 0.02 * pressure
    pumping = 5 * tariff * pressure * flow / density / 0.7
    # Heat is dearer the hotter it is made.
    heating = 0.2 * flow * heat_capacity * (supply - arrival) + 2e-4 * demand * (supply - 330) ** 1.3
    return building + pumping + heating + 0.4 * shortfall


@complex_step
def reactor(u: Array, y: Array) -> Array:
    """Five stirred tanks make B from A, and lose some to C. Their temperatures in K and the time in each, in s,
    set the cost of a kg of B."""
    forward, onward, first_barrier, second_barrier, bias, purity = y
    a, b, steam, time = purity, np.zeros(1), np.zeros(1), u[5]
    for setting in u[:5]:
        warmth = 1 / 350 - 1 / (setting + bias)
        made, lost = time * forward * np.exp(first_barrier * warmth), time * onward * np.exp(second_barrier * warmth)
        a = a / (1 + made)
        b, steam = (b + made * a) / (1 + lost), steam + 4e-4 * (setting - 293)
    return (1.2 + steam + 3e-4 * time + 0.8 * (purity - a - b)) / b


_BRIDGE = dict(deck=st.lognorm(0.08, scale=25e3), hertz=st.norm(1.95, 0.07), damping=st.lognorm(0.3, scale=0.008),
               pace=st.norm(2, 0.17), force=st.lognorm(0.2, scale=900))
_COAST = dict(surge=st.gumbel_r(2.4, 0.3), waves=st.weibull_min(1.5, scale=0.4), damage=st.lognorm(0.8),
              subsidence=st.uniform(0.05, 0.25))
_HARVEST = {f"{name}{i}": st.lognorm(spread, scale=median)
            for name, (medians, spread) in _CONTENTS.items() for i, median in enumerate(medians)}
_HOIST = dict(rope=st.uniform(6, 5), drag=st.lognorm(0.4, scale=0.02), wind=st.norm(0, 0.03), swing=st.norm(0, 0.01),
              gain=st.norm(1, 0.01))
_TOWN = dict(friction=st.lognorm(0.15, scale=0.02), conductivity=st.uniform(0.025, 0.015), soil=st.norm(281, 2),
             demand=st.lognorm(0.2, scale=5e6), tariff=st.triang(0.3, 0.1, 0.2), back=st.norm(318, 3))
_KINETICS = dict(forward=st.lognorm(0.35, scale=2e-3), onward=st.lognorm(0.5, scale=1.5e-4), first=st.norm(6000, 400),
                 second=st.norm(9500, 700), bias=st.norm(0, 1.5), purity=st.beta(40, 2))

HELD_OUT = dict(
    absorber=Problem(absorber, _BRIDGE, [500, 6e4, 1000], [100, 1e4, 100], [3000, 5e5, 2e4]),
    dikes=Problem(dikes, _COAST, [1] * 5, 0, 5),
    feed=Problem(feed, _HARVEST, [125] * 8, 0, [700, 500, 200, 300, 150, 250, 60, 150]),
    crane=Problem(crane, _HOIST, [0.42] * 12 + [-0.42] * 12),
    pipeline=Problem(pipeline, _TOWN, [0.25, 0.05, 3e5, 363], [0.08, 0.02, 5e4, 338], [0.5, 0.25, 1.6e6, 403]),
    reactor=Problem(reactor, _KINETICS, [350] * 5 + [200], [310] * 5 + [30], [400] * 5 + [3000]),
)
