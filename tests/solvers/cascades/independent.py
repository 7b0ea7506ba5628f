"""Recompute known_values.json from the definitions, with nothing of smoulder.

The model is that of Unicomb et al. (2021), whose equations are cited by number. Events on each
edge form a stationary renewal process. An edge's state, or weight, is the number of its events in
the last `window` units of time. A node is infected at a rate that depends on its edges' weights.

    python tests/solvers/cascades/independent.py [rates] [truncated] [converged] [simulated]

prints the stored values beside the recomputed ones, and fails if any disagree. With no argument it
does all four parts. The first two take seconds, and are also tests. The others take minutes,
and one simulated case is known to disagree: see "source" in known_values.json.
"""

import itertools
import json
import math
import sys
from decimal import Decimal
from pathlib import Path

import mpmath
import numba
import numpy as np
from scipy import integrate, optimize, signal, sparse, special, stats

KNOWN = json.loads(Path(__file__).with_name("known_values.json").read_text())


# The model


def read_law(text):
    """Turn 'gamma:mean=1,sd=2' into 'gamma' and {'mean': 1.0, 'sd': 2.0}."""
    family, settings = text.split(":")
    pairs = (setting.split("=") for setting in settings.split(","))
    return family, {name: float(value) for name, value in pairs}


def read_rule(text):
    """Turn 'absolute:2' into 'absolute' and 2.0."""
    rule, level = text.split(":")
    return rule, float(level)


def shape_and_scale(family, mean, sd):
    """SciPy's two parameters of the gamma, lognormal or Weibull law with this mean and sd."""
    if family == "gamma":
        return (mean / sd) ** 2, sd**2 / mean
    spread = math.log1p((sd / mean) ** 2)
    if family == "lognormal":
        return math.sqrt(spread), mean * math.exp(-spread / 2)
    shape = optimize.brentq(
        lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - spread, 0.01, 100
    )
    return shape, mean / math.gamma(1 + 1 / shape)


def infection_rate(rule, level, noise, infected, total):
    """The paper's Table I, given the weight of a node's edges to infected nodes, and of them all.

    Read literally, the relative rule would infect a node that has no weight at all, so it also
    asks for some infected weight. A tie reaches the threshold: the 1e-9 absorbs rounding.
    """
    if rule == "si-rate":
        return max(noise, level * infected)
    needed = level * total if rule == "relative" else level
    return 1.0 if infected > 0 and infected >= needed - 1e-9 else noise


# Edge states. E[j] is the share of edges in state j, which they leave upwards at the rate mu[j]
# and downwards at the rate nu[j].


def with_rates(shares, flows):
    """E, mu and nu, given flows[j] from state j to j + 1, which equals the flow back."""
    return {"E": shares, "mu": flows / shares, "nu": np.append(0, flows[:-1]) / shares}


def gamma_states(gaps, window, states):
    """Edge states for gamma gaps, whose sums are gamma variables too, as mpmath numbers."""
    _, law = read_law(gaps)
    # Far more digits than the 25 that are stored, since the subtractions below cancel some.
    with mpmath.workdps(80):
        mean, sd = (mpmath.mpf(str(law[name])) for name in ("mean", "sd"))
        shape, scale = shape_and_scale("gamma", mean, sd)

        def below(a):
            return mpmath.gammainc(a, 0, window / scale, regularized=True) if a else mpmath.mpf(1)

        # For the sum of j gaps: the chance that it fits in the window, and the mean room left.
        sums = range(states + 2)
        fits = np.array([below(j * shape) for j in sums])
        room = np.array([window * fits[j] - j * mean * below(j * shape + 1) for j in sums])
        shares = np.append(mean - room[0] + room[1], np.diff(room, 2)) / mean
        return with_rates(shares, -np.diff(fits) / mean)


def upper_gamma(a, x):
    """The upper incomplete gamma function, which SciPy has only for a > 0."""
    if a > 0:
        return special.gamma(a) * special.gammaincc(a, x)
    return (upper_gamma(a + 1, x) - x**a * np.exp(-x)) / a


def survival_and_mean(gaps):
    """The chance that a gap is longer than t, as a function of t, and the mean gap."""
    family, law = read_law(gaps)
    if family == "powerlaw":
        a, least, cutoff = 1 - law["alpha"], law["min"], law["cutoff"]
        whole = upper_gamma(a, least / cutoff)
        mean = cutoff * upper_gamma(a + 1, least / cutoff) / whole
        return lambda t: upper_gamma(a, np.maximum(t, least) / cutoff) / whole, mean
    shape, scale = shape_and_scale(family, **law)
    laws = {"gamma": stats.gamma, "lognormal": stats.lognorm, "weibull": stats.weibull_min}
    return laws[family](shape, scale=scale).sf, law["mean"]


def convolved_states(gaps, window, states, cells=2**17):
    """Edge states for any gaps, from the convolutions of Eqs. 10 to 12 on a grid.

    The paper's mean gap is 1, so its equations are divided by the mean here. The number of cells
    was chosen by trial, for nine decimal places. A state that cannot occur has meaningless rates.
    """
    survival, mean = survival_and_mean(gaps)
    step = window / cells
    # The survival function's mean over each cell, up to the first one past the window.
    points, weights = special.roots_sh_legendre(4)
    longer = survival(step * (np.arange(cells + 1)[:, None] + points)) @ weights
    # The law of a gap that is shared between the two nearest grid points so as to keep its mean.
    gap = -np.diff(longer, prepend=1)
    shares, flows, convolved = [mean - step * longer[:-1].sum()], [], longer
    for _ in range(states + 1):
        flows.append(convolved[-2:].mean())
        shares.append(step * convolved[:-1] @ longer[:-1][::-1])
        convolved = signal.fftconvolve(convolved, gap)[: cells + 1]
    with np.errstate(divide="ignore", invalid="ignore"):
        return with_rates(np.array(shares[:-1]) / mean, np.array(flows) / mean)


def edge_states(case):
    method = gamma_states if case["gaps"].startswith("gamma") else convolved_states
    return method(case["gaps"], case["window"], case["states"])


# The master equation, for gamma gaps on a regular network


def truncated_walk(case, last, tail):
    """The shares, rates and weights of a walk whose state `last` stands for that many or more.

    That state weighs `last` if the tail is 'plain', and the mean of what it stands for if the tail
    is 'mean'. Both have the same limit, which the second nears sooner.
    """
    exact = gamma_states(case["gaps"], case["window"], last)
    shares, up, down = (exact[name].astype(float) for name in ("E", "mu", "nu"))
    shares[last] = 1 - exact["E"][:last].sum()
    up[last], down[last] = 0, up[last - 1] * shares[last - 1] / shares[last]
    weights = np.arange(last + 1.0)
    if tail == "mean":
        mean_weight = case["window"] / read_law(case["gaps"])[1]["mean"]
        weights[last] += (mean_weight - shares @ weights) / shares[last]
    return shares, up, down, weights


def master_equation(case, last, tail="plain", lumped=False):
    """Integrate Eq. 1 up to the cutoff, and return t_c, t_f and rho_f.

    An edge's kind is its state, together with whether the neighbour at its far end is infected.
    A configuration lists the kinds of a node's edges in order. The unknowns are the chances that
    a node is uninfected and in each configuration.

    With `lumped`, all edges to uninfected neighbours are of one kind. That is exact for the
    absolute and SI rules: they ignore such edges, whose states thus keep their stationary law.
    """
    shares, up, down, weights = truncated_walk(case, last, tail)
    rule, level = read_rule(case["rule"])
    degree, noise = int(case["degrees"].removeprefix("regular:")), case["noise"]
    assert not (lumped and rule == "relative")

    # The kinds below `spared` lead to uninfected neighbours. Kind spared + j is state j, infected.
    spared = 1 if lumped else last + 1
    kinds = spared + last + 1
    listed = itertools.combinations_with_replacement(range(kinds), degree)
    configurations = np.fromiter(listed, (np.int8, degree))
    size, places = len(configurations), kinds ** np.arange(degree)[::-1]
    codes = configurations @ places
    counts = np.stack([(configurations == a).sum(axis=1, dtype=np.int8) for a in range(kinds)])

    def change(a, b):
        """The matrix under which each edge of kind a turns into kind b at rate 1."""
        (sources,) = counts[a].nonzero()
        after, rates = configurations[sources], counts[a, sources].astype(float)
        after[np.arange(len(after)), (after == a).argmax(axis=1)] = b
        targets = np.searchsorted(codes, np.sort(after) @ places)
        where = np.append(targets, sources), np.append(sources, sources)
        return sparse.csr_array((np.append(rates, -rates), where), (size, size))

    infected = weights @ counts[spared:]
    total = infected if lumped else infected + weights @ counts[:spared]
    risk = np.vectorize(infection_rate)(rule, level, noise, infected, total)
    constant = -sparse.diags_array(risk).tocsr()  # The paper's W_ego, to which W_edge is added.
    for first, j in itertools.product([spared] if lumped else [0, spared], range(last)):
        a = first + j
        constant += up[j] * change(a, a + 1) + down[j + 1] * change(a + 1, a)
    if lumped:
        infections = [sum(share * change(0, 1 + j) for j, share in enumerate(shares))]
    else:
        infections = [change(j, spared + j) for j in range(spared)]
    open_edges = sparse.csr_array(counts[:spared], dtype=float)

    def slope(t, unknowns):
        """The last unknown is the share of nodes that noise has infected (Eq. 13)."""
        s = unknowns[:-1]
        beta = open_edges @ (risk * s) / (open_edges @ s)  # Eq. 9
        flow = constant @ s + sum(b * (w @ s) for b, w in zip(beta, infections, strict=True))
        return np.append(flow, noise * s.sum())

    def past_cutoff(t, unknowns):
        return 1 - unknowns[:-1].sum() - case["cutoff"]

    past_cutoff.terminal = True
    start = np.zeros(size + 1)
    (untouched,) = np.nonzero(counts[spared:].sum(axis=0) == 0)
    law = [1] if lumped else shares
    start[untouched] = stats.multinomial.pmf(counts[:spared, untouched].T, degree, law)
    by_noise_alone = -math.log1p(-case["cutoff"]) / noise  # Eq. 15
    # The tolerances were chosen by trial, for six digits. An empty t_eval stores no steps.
    path = integrate.solve_ivp(
        slope, (0, by_noise_alone), start, t_eval=[], events=past_cutoff, rtol=1e-8, atol=1e-12
    )
    t_c, by_noise = path.t_events[0][0], path.y_events[0][0, -1]
    return {"t_c": t_c, "t_f": t_c / by_noise_alone, "rho_f": by_noise / case["cutoff"]}


# The simulation of the true process, for gamma and Weibull gaps


def degree_law(text):
    """The degrees and their chances. A lognormal has the given mean and sd after rounding."""
    if text.startswith("regular:"):
        return [int(text.removeprefix("regular:"))], [1]
    _, law = read_law(text)
    degrees = np.arange(1, round(law["mean"] + 20 * law["sd"]))  # Far into the tail.

    def chances(parameters):
        cdf = stats.lognorm(parameters[0], scale=parameters[1]).cdf
        masses = cdf(degrees + 0.5) - cdf(degrees - 0.5)
        return masses / masses.sum()

    def misfit(parameters):
        scores = (degrees - law["mean"]) / law["sd"]
        return chances(parameters) @ scores, chances(parameters) @ scores**2 - 1

    return degrees, chances(optimize.fsolve(misfit, shape_and_scale("lognormal", **law)))


compiled_rate = numba.njit(infection_rate)


@numba.njit
def events_until(end, upcoming, weibull, shape, scale, rng):
    """Advance each edge's next event past `end`, and return the times of the events passed.

    Those of edge e are times[bounds[e]:bounds[e + 1]].
    """
    times, bounds = [], np.zeros(len(upcoming) + 1, np.int64)
    for edge in range(len(upcoming)):
        while upcoming[edge] <= end:
            times.append(upcoming[edge])
            upcoming[edge] += scale * (rng.weibull(shape) if weibull else rng.standard_gamma(shape))
        bounds[edge + 1] = len(times)
    return np.array(times), bounds


@numba.njit
def try_infections(trials, network, events, window, rule, infected_at):
    """Take each trial in turn, and infect its node if the node's rate then exceeds its mark."""
    first, neighbours, edges = network
    for t, node, mark in zip(*trials):  # noqa: B905 (numba's zip has no `strict`)
        if infected_at[node] < t:
            continue
        infected = total = 0
        for end in range(first[node], first[node + 1]):
            weight = 0
            for times, bounds in events:
                for event in range(bounds[edges[end]], bounds[edges[end] + 1]):
                    weight += t - window < times[event] <= t
            total += weight
            infected += weight * (infected_at[neighbours[end]] < t)
        if mark < compiled_rate(*rule, infected, total):
            infected_at[node] = t


def simulate(case, nodes, rng):
    """The t_c of one run on a new configuration-model network.

    Infections are drawn by thinning, which is exact. Each node has trials at a constant rate, its
    ceiling, that its rate of infection cannot exceed. A trial succeeds with the ratio of the two.
    Events and trials are drawn for one window's length at a time, to save memory.
    """
    window, noise, (rule, level) = case["window"], case["noise"], read_rule(case["rule"])
    values, chances = degree_law(case["degrees"])
    degrees = rng.choice(values, nodes, p=chances)
    degrees[0] += degrees.sum() % 2
    # Pair the edges' ends at random. The few loops and double edges are left in.
    owners = np.repeat(np.arange(nodes), degrees)
    pairs = rng.permutation(len(owners)).reshape(-1, 2)
    neighbours, edges = np.empty((2, len(owners)), int)
    neighbours[pairs], edges[pairs] = owners[pairs[:, ::-1]], np.arange(len(pairs))[:, None]
    network = np.append(0, degrees.cumsum()), neighbours, edges

    # A stationary edge is at a uniform point of a gap that is drawn in proportion to its length.
    family, law = read_law(case["gaps"])
    shape, scale = shape_and_scale(family, **law)
    if weibull := family == "weibull":
        straddling = scale * rng.standard_gamma(1 + 1 / shape, len(pairs)) ** (1 / shape)
    else:
        straddling = scale * rng.standard_gamma(1 + shape, len(pairs))
    upcoming = rng.random(len(pairs)) * straddling - window
    earlier = events_until(0.0, upcoming, weibull, shape, scale, rng)

    infected_at, now, needed = np.full(nodes, np.inf), 0.0, round(case["cutoff"] * nodes)
    while np.isfinite(infected_at).sum() < needed:
        later = events_until(now + window, upcoming, weibull, shape, scale, rng)
        ceiling = np.ones(nodes)
        if rule == "si-rate":
            most = np.diff(earlier[1] + later[1])[edges]
            ceiling = np.maximum(noise, level * np.bincount(owners, most, nodes))
        tried = np.repeat(np.arange(nodes), rng.poisson(ceiling * window * np.isinf(infected_at)))
        rng.shuffle(tried)
        times = now + window * np.sort(rng.random(len(tried)))
        trials = times, tried, ceiling[tried] * rng.random(len(tried))
        try_infections(trials, network, (earlier, later), window, (rule, level, noise), infected_at)
        earlier, now = later, now + window
    return np.sort(infected_at)[needed - 1]


# Comparing with the stored values

# The most by which a stored value may differ, in units of its last digit: a half for its rounding,
# and a tenth for the error of the methods here.
ROUNDING = 0.6
# The most by which two simulations may differ, in standard errors of their difference. With errors
# taken from RUNS runs, chance alone seldom goes further.
STANDARD_ERRORS = 3
# The size of each simulation, which gives standard errors of 0.2 to 0.4% in seven minutes in all.
NODES, RUNS = 100_000, 12
# For each converged case, by rule and degrees, two truncations. The second stands for the limit,
# and the first shows how little it still moves. Chosen by trial, to take two minutes in all.
LAST_STATES = {
    ("relative:0.15", "regular:7"): (7, 8),
    ("absolute:2", "regular:7"): (8, 10),
    ("si-rate:0.02", "regular:7"): (10, 12),
    ("si-rate:0.02", "regular:3"): (25, 30),
}


def last_digits_apart(found, stored):
    """The difference in units of the stored value's last digit: up to 0.5 is only rounding.

    A stored zero has no last digit of its own. It stands among values with eight decimal places.
    """
    place = Decimal(str(stored)).as_tuple().exponent if float(stored) else -8
    with mpmath.workdps(80):
        return float(abs(mpmath.mpf(found) - mpmath.mpf(str(stored))) / mpmath.mpf(10) ** place)


def worst_difference(found, case):
    """The largest difference, in last digits, over all the values that the case stores."""
    stored = [name for name in found if name in case]
    pairs = (zip(np.ravel(found[name]), np.ravel(case[name]), strict=True) for name in stored)
    return np.max([last_digits_apart(*pair) for pair in itertools.chain(*pairs)])


def show(label, values, names):
    for name in names:
        print(f"  {label} {name}:", *np.ravel(values[name]))


def agrees_to_the_last_digit(found, case):
    names = [name for name in found if name in case]
    show("stored", case, names)
    show("found ", found, names)
    apart = worst_difference(found, case)
    print(f"  at most {apart:.2f} of the last digit apart")
    return apart < ROUNDING


def check_rates(case):
    with mpmath.workdps(27):  # This prints two more digits than are stored.
        return agrees_to_the_last_digit(edge_states(case), case)


def check_truncated(case):
    return agrees_to_the_last_digit(master_equation(case, case["states"]), case)


def check_converged(case):
    lumped = not case["rule"].startswith("relative")
    for last in LAST_STATES[case["rule"], case["degrees"]]:
        found = master_equation(case, last, "mean", lumped)
        print(f"  with the last state {last}, t_c is {found['t_c']:.6g}")
    return agrees_to_the_last_digit(found, case)


def check_simulated(case):
    rng = np.random.default_rng(KNOWN["simulated"].index(case))
    times = [simulate(case, NODES, rng) for _ in range(RUNS)]
    mean, stderr = np.mean(times), stats.sem(times)
    apart = (mean - case["t_c"]) / math.hypot(stderr, case["stderr"])
    print(f"  stored t_c: {case['t_c']} ± {case['stderr']}")
    print(f"  found  t_c: {mean:.5g} ± {stderr:.2g}")
    print(f"  {mean / case['t_c'] - 1:+.2%}, or {apart:+.1f} standard errors, apart")
    return abs(apart) < STANDARD_ERRORS


CHECKS = {
    "rates": check_rates,
    "truncated": check_truncated,
    "converged": check_converged,
    "simulated": check_simulated,
}


def main(parts):
    if not set(parts) <= set(CHECKS):
        sys.exit(f"The parts are {', '.join(CHECKS)}.")
    disagreements = 0
    for part in parts:
        for case in KNOWN[part]:
            settings = "gaps", "window", "rule", "degrees", "states"
            print(part, *(f"{name} {case[name]}" for name in settings if name in case), sep="; ")
            if not CHECKS[part](case):
                disagreements += 1
                print("  THESE DISAGREE")
    if disagreements:
        sys.exit(f"Cases that disagree with their stored values: {disagreements}.")


if __name__ == "__main__":
    main(sys.argv[1:] or list(CHECKS))
