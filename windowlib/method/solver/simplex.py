"""Two compiled steps that keep the baselines' weights on the simplex. Both work in place."""

from windowlib.method.arrays import Array, Mask
from windowlib.method.solver.compiling import compiled, inner

EXCLUDED = -1e300  # a weight that the projection turns into 0


@inner
def project_on_simplex(weights: Array) -> None:
    """Find the nearest portfolio, by raising a cut-off until the weights above it sum to 1."""
    largest = weights[0]
    for i in range(len(weights)):
        largest = max(largest, weights[i])
    for i in range(len(weights)):
        weights[i] -= largest
    cut_off = -1.0
    kept = len(weights) + 1
    while True:
        count = 0
        total = 0.0
        for i in range(len(weights)):
            if weights[i] > cut_off:
                count += 1
                total += weights[i]
        if count >= kept:
            break
        cut_off = (total - 1) / count
        kept = count
    for i in range(len(weights)):
        weights[i] = max(weights[i] - cut_off, 0.0)


@compiled
def admit_newcomers(weights: Array, was_eligible: Mask, is_eligible: Mask) -> None:
    """Give each newcomer among m eligible assets 1/m. Those that stay share the rest pro rata."""
    count = staying = changes = 0
    kept = 0.0
    for i in range(len(weights)):
        stays = was_eligible[i] & is_eligible[i]
        count += 1 if is_eligible[i] else 0
        staying += 1 if stays else 0
        kept += weights[i] if stays else 0.0
        changes += 1 if was_eligible[i] != is_eligible[i] else 0
    if not changes:
        return
    for i in range(len(weights)):
        if not is_eligible[i]:
            weights[i] = 0.0
        elif was_eligible[i] and kept > 0:
            weights[i] = weights[i] / kept * staying / count
        else:
            weights[i] = 1 / count
