"""The stationary law of a DAR link with lag weights, by iteration, for a long memory."""

from smoulder._arrays import Floats
from smoulder._runtime.jit import kernel


@kernel
def relax(law: Floats, present: Floats, absent: Floats, sweeps: int) -> bool:
    """Improve `law` in place by damped Gauss–Seidel sweeps, and return whether it has converged.

    `present` and `absent` are each history's chances that the link is next present, and absent.
    """
    size = law.size
    for _ in range(sweeps):
        moved, total = 0.0, 0.0
        for state in range(size - 1, -1, -1):
            chances = present if 2 * state >= size else absent
            origin = (2 * state) % size
            if state == 0:
                balanced = law[1] * absent[1] / present[0]
            elif state == size - 1:
                balanced = law[origin] * present[origin] / absent[state]
            else:
                balanced = law[origin] * chances[origin] + law[origin + 1] * chances[origin + 1]
            if balanced > 1e-280:
                moved = max(moved, abs(balanced - law[state]) / balanced)
            law[state] += 0.9 * (balanced - law[state])
            total += law[state]
        for state in range(size):
            law[state] /= total
        if moved < 1e-14:
            return True
    return False
