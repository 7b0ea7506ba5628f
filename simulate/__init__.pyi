from .bursts.growth import growth_rate
from .dar.memory_length import p_max
from .dar.sequences import snapshots
from .empirical.null_models import shuffle
from .empirical.replays import replay
from .generation import contacts, event_times
from .markov.surrogates import surrogate
from .outbreaks import outbreak
from .passage import passage_time
from .renewal.cascades import cascade
from .renewal.states import edge_states

__all__ = [
    "cascade",
    "contacts",
    "edge_states",
    "event_times",
    "growth_rate",
    "outbreak",
    "p_max",
    "passage_time",
    "replay",
    "shuffle",
    "snapshots",
    "surrogate",
]
