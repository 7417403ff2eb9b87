"""Plain NumPy twins of the kernels, written from the textbook formulas.

They draw the kernels' own random numbers, so paths can be compared one by one.
"""

import numpy as np
from scipy.special import ndtr, ndtri

GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def splitmix(keys, draw):
    """Element `draw` of the SplitMix64 sequences seeded with `keys`."""
    z = keys + GOLDEN * (np.atleast_1d(draw).astype(np.uint64) + np.uint64(1))
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def path_keys(seed, stream, paths):
    return splitmix(splitmix(splitmix(np.array([seed], np.uint64), 0), stream), paths)


def uniforms(keys, draw):
    return ((splitmix(keys, draw) >> np.uint64(12)) + 0.5) / 2.0**52


def normals(keys, draw):
    radius = np.sqrt(-2 * np.log(uniforms(keys, draw)))
    angle = np.pi * (uniforms(keys, draw + 1) - 0.5)
    side = np.where(splitmix(keys, draw + 1) & np.uint64(1), -1.0, 1.0)
    return radius * np.sin(angle), radius * side * np.cos(angle)


def path_draws(keys, steps):
    """Step by step: the variance's normal, the spot's normal, and a uniform."""
    segment = max(int(np.ceil(steps / 16)), 2)
    for start in range(0, steps, segment):
        count = min(segment, steps - start)
        rest = np.sqrt(count) * np.array(normals(keys, 8 * start + 5))
        for step, left in enumerate(range(count, 0, -1), start):
            pair = rest / left + np.sqrt(1 - 1 / left) * np.array(normals(keys, 8 * step))
            rest -= pair
            yield *pair, uniforms(keys, 8 * step + 2)


def heston_step(parameters, v, dt, z_variance, z_spot, u):
    """Andersen's QE step as he prints it, with the variance's integral exact in the mean."""
    _, kappa, theta, xi, rho = parameters
    decay = np.exp(-kappa * dt)
    m = theta + (v - theta) * decay
    psi = xi**2 * (1 - decay) / kappa * (v * decay + 0.5 * theta * (1 - decay)) / m**2
    loading = rho / xi * (1 + 0.5 * kappa * dt) - 0.25 * rho**2 * dt

    inverse = 2 / np.minimum(psi, 1.5)
    b2 = inverse - 1 + np.sqrt(inverse * (inverse - 1))
    a = m / (1 + b2)
    after = a * (np.sqrt(b2) + z_variance) ** 2
    rest = 1 - 2 * loading * a
    log_mean = loading * b2 * a / rest - 0.5 * np.log(rest)

    low = np.flatnonzero(psi > 1.5)
    p = (psi[low] - 1) / (psi[low] + 1)
    beta = (1 - p) / m[low]
    after[low] = np.maximum(np.log((1 - p) / u[low]), 0) / beta
    log_mean[low] = np.log(p + beta * (1 - p) / (beta - loading))

    integral = theta * dt + (v - theta) * (1 - decay) / kappa + 0.5 * dt * (after - m)
    own = (1 - rho**2) * np.maximum(integral, 0)
    return after, loading * after - log_mean - 0.5 * own + np.sqrt(own) * z_spot


def jumps_by_step(rate, mean, stdev, keys, times):
    """Each step's jumps, added up: [step, path]."""
    total, first = np.zeros((len(times), len(keys))), 2**48
    clock = -np.log(uniforms(keys, first)) / rate
    for draw in range(first + 1, first + 10_000, 8):
        if clock.min() > times[-1]:
            break
        step = np.searchsorted(times, clock) - 1
        total[step, np.arange(len(keys))] += mean + stdev * normals(keys, draw)[0]
        clock = clock - np.log(uniforms(keys, draw + 2)) / rate
    return total[:-1]


def density(x):
    return np.exp(-0.5 * x * x) / np.sqrt(2 * np.pi)


class Option:
    """A European or digital option in Black-Scholes, with spot one and no rates."""

    def __init__(self, kind, right, strike, maturity, sigma):
        self.kind, self.right, self.strike = kind, right, strike
        self.maturity, self.sigma = maturity, sigma
        self.sign = 1.0 if right == "call" else -1.0

    @property
    def claim(self):
        terms = {"right": self.right, "strike": self.strike, "maturity": self.maturity}
        return {"type": self.kind, **terms}

    def _d2(self, time, log_spot):
        stdev = self.sigma * np.sqrt(self.maturity - time)
        return (log_spot - (np.log(self.strike) + 0.5 * stdev**2)) / stdev, stdev

    def value(self, time, log_spot):
        if time > self.maturity - 1e-9:
            gain = self.sign * (np.exp(log_spot) - self.strike)
            return 1.0 * (gain > 0) if self.kind == "digital" else np.maximum(gain, 0)
        d2, stdev = self._d2(time, log_spot)
        if self.kind == "digital":
            return ndtr(self.sign * d2)
        asset = np.exp(log_spot) * ndtr(self.sign * (d2 + stdev))
        return self.sign * (asset - self.strike * ndtr(self.sign * d2))

    def delta(self, time, log_spot, spot):
        d2, stdev = self._d2(time, log_spot)
        if self.kind == "digital":
            return self.sign / stdev * density(d2) / spot
        return ndtr(d2 + stdev) - (self.sign < 0)

    def gamma(self, time, log_spot, spot):
        d2, stdev = self._d2(time, log_spot)
        if self.kind == "digital":
            return -self.sign * density(d2) * (d2 + stdev) / (spot * stdev) ** 2
        return density(d2 + stdev) / (spot * stdev)


def hedging_losses(options, heston, times, paths, draws, continuous=False):
    """Of each option, sold and hedged while the market follows Heston: [option, path]."""
    log_spot, spot, v = np.zeros(paths), np.ones(paths), np.full(paths, heston[0])
    losses = np.zeros((len(options), paths))
    for time, dt, drawn in zip(times, np.diff(times), draws, strict=False):
        next_v, log_return = heston_step(heston, v, dt, *drawn)
        next_log_spot = log_spot + log_return
        next_spot = np.exp(next_log_spot)
        change = next_spot - spot
        for option, loss in zip(options, losses, strict=True):
            if continuous:
                gamma = option.gamma(time, log_spot, spot)
                loss += 0.5 * (v - option.sigma**2) * spot**2 * gamma * dt
            else:
                loss -= option.delta(time, log_spot, spot) * change
        log_spot, spot, v = next_log_spot, next_spot, next_v
    if not continuous:
        for option, loss in zip(options, losses, strict=True):
            loss += option.value(times[-1], log_spot) - option.value(0.0, 0.0)
    return losses


def garch_log_levels(parameters, shocks):
    """After each day of shocks [day, ..., path]; `h1` may be an array that broadcasts."""
    omega, alpha, beta, gamma, h = parameters
    log_level = 0.0
    for shock in shocks:
        log_level = log_level + np.sqrt(h) * shock - h / 2
        h = omega + h * (beta + alpha * (shock - gamma) ** 2)
        yield log_level, h


def nested_garch_var(parameters, strike, days, outer, inner, confidence):
    """Of a put sold, on a forward of one: each of tomorrow's states gets a simulation."""
    shocks = ndtri((np.arange(outer) + 0.5) / outer)
    ((moves, variances),) = garch_log_levels(parameters, [shocks])
    later, values = np.random.default_rng(1).standard_normal((days - 1, inner)), []
    for move, h in zip(moves, variances, strict=True):
        *_, (log_levels, _) = garch_log_levels([*parameters[:4], h], later)
        levels = np.exp(log_levels)
        values.append(np.maximum(strike - np.exp(move) * levels / levels.mean(), 0).mean())
    return np.quantile(values, confidence) - np.mean(values)
