from .bursts.growth import growth_rate
from .catalogue import formula, formulas
from .dar.equations import tensor_equations
from .dar.memory_length import p_max
from .dar.phase import phase_boundary
from .empirical.dar_fit import fit_dar
from .empirical.gap_fit import fit_gaps
from .empirical.measurements import measure
from .markov.order import markov_order
from .markov.segmentation import segment
from .passage import passage_time
from .renewal.cascades import cascade
from .renewal.equations import master_equation
from .renewal.percolation import percolation_boundary
from .renewal.states import edge_states

__all__ = [
    "cascade",
    "edge_states",
    "fit_dar",
    "fit_gaps",
    "formula",
    "formulas",
    "growth_rate",
    "markov_order",
    "master_equation",
    "measure",
    "p_max",
    "passage_time",
    "percolation_boundary",
    "phase_boundary",
    "segment",
    "tensor_equations",
]
