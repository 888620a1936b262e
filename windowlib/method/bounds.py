"""The Fixed Share regret bound (Corollary 3.4), the η and α that minimise it, and K(T).

Throughout, `cost_rates` is c(1) … c(T), `loss_range` is b − a, and n is the number of experts.
"""

import math

import numpy as np

from windowlib.method.arrays import Array


def regret_bound(
    eta: float, alpha: float, switches: int, n: int, cost_rates: Array, loss_range: float
) -> Array:
    """Corollary 3.4 up to each day: C/η + η A_T + 2α(1 − 1/n) C_T, where C_T sums c(t)."""
    if n == 1:
        return np.zeros_like(cost_rates)
    days = np.arange(1.0, len(cost_rates) + 1)
    return (
        complexity(np.minimum(switches, days - 1), alpha, n, days) / eta
        + eta * eta_coefficient(cost_rates, loss_range)
        + 2 * alpha * (1 - 1 / n) * np.cumsum(cost_rates)
    )


def complexity(switches: int | Array, alpha: float, n: int, horizon: int | Array) -> Array:
    """C(K, α, n, T) of Corollary 3.4. It is log n at K = α = 0, and ∞ when α = 0 < K."""
    if alpha == 0:
        return np.where(switches == 0, math.log(n), np.inf)
    switching = -math.log(alpha) * switches
    staying = -math.log1p(-alpha) * (horizon - switches - 1)
    return np.asarray((switches + 1) * math.log(n) + switching + staying)


def eta_coefficient(cost_rates: Array, loss_range: float) -> Array:
    """A_T of Proposition 3.5, the factor on η in the bound, up to each day."""
    ranges = loss_range + 2 * cost_rates
    terms = ranges**2 / 8
    terms[1:] += cost_rates[1:] * ranges[:-1]
    return np.cumsum(terms)


def optimal_parameters(
    switches: int, n: int, cost_rates: Array, loss_range: float
) -> tuple[float, float]:
    """(η*, α*) of Proposition 3.5. K is capped at T − 2, where the proposition ends."""
    horizon = len(cost_rates)
    k = max(min(switches, horizon - 2), 0)
    a_t = eta_coefficient(cost_rates, loss_range)[-1]
    c_t = cost_rates.sum()

    def eta(alpha: float) -> float:
        return math.sqrt(complexity(k, alpha, n, horizon) / a_t)

    if k == 0 or n == 1:  # case 2, and case 1 with no switch
        return math.sqrt(math.log(n) / a_t), 0.0
    high = k / (horizon - 1)
    if c_t == 0:  # case 1
        return eta(high), high

    # Case 3. The equation changes sign once on (0, K/(T − 1)). Bisection is written out
    # because importing scipy.optimize takes longer than a small study does.
    low = 0.0
    while low < (alpha := (low + high) / 2) < high:
        left_side = (k - (horizon - 1) * alpha) / (alpha * (1 - alpha))
        if left_side > 2 * (1 - 1 / n) * c_t * eta(alpha):
            low = alpha
        else:
            high = alpha
    return eta(high), high


def switching_budget(horizon: int, epsilon: float = 0.1) -> int:
    """K(T) = ⌊T / (log T (log log T)^(1+ε))⌋ of Appendix B.4, at most T − 2."""
    if horizon < 3:
        return 0
    log = math.log(horizon)
    return min(int(horizon / (log * math.log(log) ** (1 + epsilon))), horizon - 2)
