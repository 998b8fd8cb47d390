"""Compiles the Numba kernels ahead of their first use.

Run as a module, it compiles those for learning and tours. `compile_for_serving` starts it as a
second process, to share the work.
"""

from app.compiling import shared_with
from app.learning.warm_up import compile_forecasts, compile_matching, compile_station_posterior
from app.navigation.warm_up import compile_navigation
from app.planning.warm_up import Rehearsal, compile_trips
from app.progress import Progress, silent
from app.service.catalogue.demo import build_demo


def compile_for_serving(progress: Progress = silent) -> None:
    """Compile the kernels that planning and reports need."""
    with shared_with("app.service.ops.warm_up"):
        rehearsal = compile_trips(progress)
        progress("Compiling learning, tours and fleet plans", 0, None)
        rehearsal.fleet_plans()
    compile_station_posterior()
    _compile_reports_and_tours(rehearsal)


def compile_everything(progress: Progress = silent) -> None:
    """Compile the kernels for serving, and also those of the trainers and simulations."""
    from app.simulation.warm_up import compile_simulations  # a server has no need of it

    compile_for_serving(progress)
    progress("Compiling the trainers and simulations", 0, None)
    compile_simulations(build_demo())


def _compile_reports_and_tours(rehearsal: Rehearsal) -> None:
    compile_matching(rehearsal.network)
    rehearsal.tours()
    compile_forecasts(rehearsal.network)
    compile_navigation(rehearsal)


if __name__ == "__main__":
    compile_station_posterior()  # first, since it shares no kernel with the other process
    _compile_reports_and_tours(Rehearsal())
