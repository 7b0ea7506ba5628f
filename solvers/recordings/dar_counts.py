"""What the likelihood of DAR(p) needs from the data, gathered without visiting every step."""

from smoulder._arrays import Floats, Integers
from smoulder._runtime.jit import kernel

INITIAL, PRESENT, STEPS = range(3)


@kernel
def count_histories(
    starts: Integers, slots: Integers, lengths: Integers, clusters: Integers, counts: Floats
) -> None:
    """Add to ``counts[cluster, row, h]``, where h is a link's number of contacts in p steps.

    INITIAL counts the links with h in their first p steps, STEPS the later steps that follow such
    a history, and PRESENT those of them that have a contact.
    """
    p = counts.shape[2] - 1
    for link in range(starts.size - 1):
        cluster, last, steps = clusters[link], starts[link + 1], lengths[link]
        oldest = coming = starts[link]
        while coming < last and slots[coming] < p:
            coming += 1
        counts[cluster, INITIAL, coming - oldest] += 1
        now = p
        while now < steps:
            arrival = slots[coming] if coming < last else steps
            expiry = slots[oldest] + p if oldest < coming else steps
            until = min(arrival, expiry, steps - 1)
            counts[cluster, STEPS, coming - oldest] += until - now + 1
            if arrival == until:
                counts[cluster, PRESENT, coming - oldest] += 1
                coming += 1
            oldest += expiry == until
            now = until + 1


@kernel
def count_ages(
    starts: Integers,
    slots: Integers,
    lengths: Integers,
    chances: Floats,
    edges: Integers,
    sums: Floats,
) -> None:
    """Add up contacts by the steps since the link's last one, in classes that start at `edges`.

    The rows of `sums` are the steps, their contacts, and the model's mean and variance for those.
    The model gives a contact ``chances[h]`` after h contacts in p steps. A class starts at p + 1.
    """
    p = chances.size - 1
    for link in range(starts.size - 1):
        first = starts[link]
        for k in range(first, starts[link + 1]):
            ends_in_contact = k + 1 < starts[link + 1]
            final = slots[k + 1] if ends_in_contact else lengths[link] - 1
            first = max(first, k - p)
            now, place = max(slots[k] + 1, p), 0
            while now <= final:
                age = now - slots[k]
                while edges[place + 1] <= age:
                    place += 1
                while first <= k and slots[first] < now - p:
                    first += 1
                chance = chances[k + 1 - first]
                length = 1 if age <= p else min(edges[place + 1] - age, final - now + 1)
                now += length
                sums[0, place] += length
                sums[1, place] += ends_in_contact and now > final
                sums[2, place] += length * chance
                sums[3, place] += length * chance * (1 - chance)
