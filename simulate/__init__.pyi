from .cascades.cascades import cascade
from .cascades.states import edge_states
from .change_points.surrogates import surrogate
from .dar.memory_length import p_max
from .dar.sequences import snapshots
from .epidemics.epidemic import epidemic
from .generation import contacts, event_times
from .growth import growth_rate
from .outbreaks import outbreak
from .passage import passage_time
from .recordings.calibration import calibrate
from .recordings.comparison import compare
from .recordings.null_models import shuffle
from .recordings.replays import replay

__all__ = [
    "calibrate",
    "cascade",
    "compare",
    "contacts",
    "edge_states",
    "epidemic",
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
