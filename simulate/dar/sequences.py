"""Drawing the contacts of DAR links, which start as if they had been running for a long time."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Array, Floats, Integers
from smoulder._checks import integer
from smoulder._plots import axes, styled
from smoulder._runtime.jit import kernel
from smoulder._runtime.streams import Rng, draw_key, geometric, new_stream, restart
from smoulder._runtime.threads import Halt, halted, run_all
from smoulder.errors import InputError, LimitError
from smoulder.links.base import LinkLike, as_link
from smoulder.links.dar import DAR
from smoulder.networks.graphs import GraphLike, Network, as_network
from smoulder.questions.answers import Answer, question
from smoulder.results import result
from smoulder.simulate._runs.limits import MAX_GENERATED_CONTACTS
from smoulder.simulate.dar.process import Model, pack, start, step

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from matplotlib.axes import Axes

_MAX_SNAPSHOT_STATES = 2_000_000_000  # The limit on duration × links, at one byte each.


@kernel
def _presences(
    key: int,
    first: int,
    halt: Halt,
    model: Model,
    p: int,
    duration: int,
    counts: Integers,
    times: Floats,
) -> None:
    """Count each link's contacts and, if `times` has room, write them there in a row."""
    stream = new_stream(key, first)
    ring, scratch = np.empty(p, np.uint8), np.empty(2 * p, np.int64)
    written = 0
    for link in range(counts.size):
        restart(stream, key, first + link)
        start(model, ring, scratch, stream)
        now, slot, quiet, before = 0.0, 0, 0, written
        while now < duration and not halted(halt):
            if quiet >= p:
                now += geometric(stream, (1 - model[0]) * model[1]) - 1
                ring[slot] = 1
            elif now >= p:
                step(model, ring, slot, stream)
            quiet = 0 if ring[slot] else quiet + 1
            if ring[slot] and now < duration:
                if times.size:
                    times[written] = now
                written += 1
            now, slot = now + 1, slot + 1 if slot + 1 < p else 0
        counts[link] = written - before


def link_events(link: DAR, links: int, duration: int, key: int) -> tuple[Integers, Array]:
    """The link and the time, from 0 to `duration` − 1, of every contact on independent links."""
    model, duration = pack(link), integer("duration", duration, most=2**53)
    if model[1] * links * duration > MAX_GENERATED_CONTACTS:
        raise LimitError(
            f"That is about {model[1] * links * duration:.3g} contacts, past the limit of "
            f"{MAX_GENERATED_CONTACTS:,}: shorten the duration or take a smaller graph."
        )
    counts, times = np.zeros(links, np.int64), np.empty(0)
    offsets = np.zeros(links + 1, np.int64)

    def work(a: int, b: int, halt: Halt) -> None:
        room = times[offsets[a] : offsets[b]]
        _presences(key, a, halt, model, link.p, duration, counts[a:b], room)

    run_all(work, links)
    np.cumsum(counts, out=offsets[1:])
    if offsets[-1] > 2 * MAX_GENERATED_CONTACTS:
        raise LimitError(
            f"The links have {offsets[-1]:,} contacts, which is too many to store: shorten the "
            "duration or take a smaller graph."
        )
    times = np.empty(offsets[-1])
    run_all(work, links)
    return np.repeat(np.arange(links), counts), times


@result
class Snapshots(Answer):
    """The states of a graph's links at the times 0, 1, ….

    Attributes
    ----------
    states : bool ndarray of shape (duration, links)
        Column k says at which times the link ``edges[k]`` is present.
    edges : list of pairs of labels
    method : str
    """

    states: NDArray[np.bool_]
    method: str = "direct"
    _network: Network

    @cached_property
    def edges(self) -> list[tuple[Any, Any]]:
        labels = self._network.labels
        return [(labels[a], labels[b]) for a, b in self._network.edges.tolist()]

    def to_networkx(self, time: int) -> "nx.Graph":
        """All the nodes, with the links that are present at `time`."""
        import networkx as nx

        if integer("time", time, least=0) >= len(self.states):
            raise InputError(f"time = {time} is past the last snapshot, {len(self.states) - 1}.")
        graph = nx.empty_graph(self._network.labels)
        graph.add_edges_from(self.edges[k] for k in np.flatnonzero(self.states[int(time)]))
        return graph

    def to_frame(self) -> "pd.DataFrame":
        """One row ``t, i, j`` for each link that is present."""
        import pandas as pd

        times, links = np.nonzero(self.states)
        ends = np.fromiter(self._network.labels, object)[self._network.edges[links]]
        return pd.DataFrame({"t": times, "i": ends[:, 0], "j": ends[:, 1]}).infer_objects()

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw when each of the first 100 links is present. `style` sets the lines' properties."""
        links, times = np.nonzero(np.diff(self.states[:, :100].T, prepend=False, append=False))
        # Each run of contacts is a start and an end, and then a NaN that breaks the line.
        spans = np.pad(times.reshape(-1, 2) - 0.5, [(0, 0), (0, 1)], constant_values=np.nan)
        ax = axes(ax)
        line = styled(style, linewidth=3, solid_capstyle="butt")
        ax.plot(spans.ravel(), links[::2].repeat(3), **line)
        ax.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
        ax.set(xlabel="time", ylabel="link")
        return ax


@question
def snapshots(
    link: LinkLike, graph: GraphLike = "link", *, duration: int, rng: Rng = None
) -> Snapshots:
    """Draw the steps at which each DAR link of a graph is present.

    The links start as if they had been running for a long time, so no steps need be thrown away.
    On ``"complete:N"`` this is the network that Williams, Lillo and Latora (2019) call DARN(p).

    Parameters
    ----------
    link : DAR
    graph
        Anything that `Network` takes.
    duration : int
        The number of steps.
    rng : int or Generator, optional

    Returns
    -------
    Snapshots
        With the `states` of every link at every step. `to_frame` lists the contacts.

    Raises
    ------
    InputError
        If the link is not a `DAR`.
    LimitError
        If there would be too many states or contacts to store.

    Examples
    --------
    >>> drawn = simulate.snapshots(sm.DAR(3, 0.8, 0.1), "complete:5", duration=50, rng=1)
    >>> drawn.states.shape, drawn.to_networkx(0).number_of_nodes()
    ((50, 10), 5)
    """
    link = as_link(link)
    if not isinstance(link, DAR):
        raise InputError("Only DAR links have snapshots: use simulate.contacts for the others.")
    network, duration = as_network(graph), integer("duration", duration)
    if duration * network.links > _MAX_SNAPSHOT_STATES:
        raise LimitError(
            f"duration × links = {duration * network.links:,} is past the limit of "
            f"{_MAX_SNAPSHOT_STATES:,}: use simulate.contacts, which stores only the links present."
        )
    links, times = link_events(link, len(network.edges), duration, draw_key(rng))
    states = np.zeros((duration, network.links), bool)
    states[times.astype(np.int64), links] = True
    return Snapshots(states=states, _network=network)
