"""The nodes' rates in a tree of sums, for drawing the next to be infected.

Of 2n entries, the last n are the rates. Entry k is the sum of entries 2k and 2k + 1, so ``tree[1]``
is the total, free of the drift that running updates would bring.
"""

from smoulder._arrays import Floats
from smoulder._runtime.jit import inner
from smoulder._runtime.streams import Stream, uniform


@inner
def set_rate(tree: Floats, node: int, rate: float) -> None:
    """Change one node's rate, and the sums above it."""
    place = (tree.size >> 1) + node
    if tree[place] != rate:
        tree[place] = rate
        while place > 1:
            place >>= 1
            tree[place] = tree[2 * place] + tree[2 * place + 1]


@inner
def pick(stream: Stream, tree: Floats) -> int:
    """Draw a node, with a chance in proportion to its rate."""
    place = 1
    while place < tree.size >> 1:
        place = 2 * place + (uniform(stream) * tree[place] >= tree[2 * place])
    return place - (tree.size >> 1)
