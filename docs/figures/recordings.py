"""The figures of the pages on recorded contacts."""

from matplotlib.axes import Axes

import smoulder as sm
from smoulder import simulate, solvers


def contact_files(ax: Axes) -> None:
    sm.read_contacts("ward.dat").plot(ax)


def contact_data(ax: Axes) -> None:
    solvers.fit_gaps(sm.read_contacts("ward.dat").between(0, 19_980)).plot(ax).legend()


def replay(ax: Axes) -> None:
    for shuffle in (None, "poisson"):
        settings = {"start": "random", "periodic": True, "duration": 8_000, "shuffle": shuffle}
        simulate.replay("ward.dat", sm.SI(0.5), rng=1, **settings).plot(ax)
    ax.legend(loc="lower right")


def measures(ax: Axes) -> None:
    roles = {person: "nurse" if person < 4 else "patient" for person in range(14)}
    ward = sm.read_contacts("ward.dat", unit="s", groups=roles)
    plans = ["vaccinate:doses=4,group=nurse,efficacy=0.8", "isolate:after=1d,share=0.8"]
    plans.append("+".join(plans))
    names = ["vaccinate the nurses", "isolate cases after a day", "both"]
    flu = sm.SIR(period="3d", latent="1d")
    simulate.compare(ward, flu, dict(zip(names, plans, strict=True)), R_index=2, rng=1).plot(ax)
