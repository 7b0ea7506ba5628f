from .cascades.cascades import cascade
from .cascades.edge_states.states import edge_states
from .cascades.equations import master_equation
from .cascades.percolation import percolation_boundary
from .change_points.order import markov_order
from .change_points.segmentation import segment
from .closed_forms.catalogue import formula, formulas
from .dar.equations import tensor_equations
from .dar.p_max.memory_length import p_max
from .dar.phase.boundary import phase_boundary
from .epidemics.epidemic import epidemic
from .growth import growth_rate
from .outbreaks.outbreak import outbreak
from .passage import passage_time
from .recordings.dar_fit import fit_dar
from .recordings.gap_fit import fit_gaps
from .recordings.measurements import measure

__all__ = [
    "cascade",
    "edge_states",
    "epidemic",
    "fit_dar",
    "fit_gaps",
    "formula",
    "formulas",
    "growth_rate",
    "markov_order",
    "master_equation",
    "measure",
    "outbreak",
    "p_max",
    "passage_time",
    "percolation_boundary",
    "phase_boundary",
    "segment",
    "tensor_equations",
]
