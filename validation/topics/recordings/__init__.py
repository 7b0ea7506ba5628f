"""Contact data: replaying, measuring and fitting, on contacts whose truth is known."""

from smoulder.validation.topics import Topic
from smoulder.validation.topics.recordings import calendars, fitting, spreading

TOPIC = Topic(
    rank=7,
    name="contacts",
    title="Contact data: replay, measurement and fits",
    introduction=(
        "Contacts are generated from a known model and then treated as a recording. Replaying them "
        "must give what the solvers give for that model, and fitting them must give it back."
    ),
    steps=[
        spreading.passage_times,
        spreading.recovery,
        spreading.windowed_rules,
        spreading.engines,
        spreading.null_models,
        calendars.plain_pass,
        fitting.cut_gaps,
        fitting.gap_laws,
        fitting.ticking_clock,
        fitting.dar_links,
        fitting.edge_states,
        fitting.burstiness_and_memory,
    ],
)
