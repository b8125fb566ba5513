"""The `study` commands."""

from pathlib import Path
from typing import Annotated, Any

import typer

from loiterplan.cli.options import PANELS, SurveyArgument, with_flags
from loiterplan.cli.printing import say
from loiterplan.cli.progress import progress_display

REALISATIONS, QUICK_REALISATIONS = 100, 6
OutputOption = Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write.")]

study = typer.Typer()


@study.callback(invoke_without_command=True)
def overview(context: typer.Context) -> None:
    """Find the fleet that a survey needs, or rerun the paper's experiments."""
    if context.invoked_subcommand is None:
        print(context.get_help())


@study.command()
@with_flags(*PANELS, without=("uavs", "mission", "flights"))
def fleet(survey: SurveyArgument, output: OutputOption = Path("exports/fleet"), **flags: Any) -> None:
    """Plan with each fleet size up to --max-uavs, and compare sensors served and energy."""
    from loiterplan.studies.fleet import study_fleet
    from loiterplan_io.folder import claimed

    with claimed(output), progress_display() as progress:
        lines = study_fleet(survey, output, progress, **flags)
    say(lines)


@study.command()
def paper(
    output: OutputOption = Path("exports/paper"),
    quick: Annotated[
        bool, typer.Option("--quick", help=f"{QUICK_REALISATIONS} realisations: about a minute on two cores.")
    ] = False,
    realisations: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, max=10_000, help=f"Networks for each point. Default: {REALISATIONS}."
        ),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=60, help="Processes. Default: one for each core.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The same seed gives the same numbers.")] = 0,
    figure: Annotated[
        list[int] | None, typer.Option(metavar="N", min=3, max=9, help="Only this figure; may be repeated.")
    ] = None,
) -> None:
    """Rerun the paper's Figs. 3 to 9, beside the refined method, with a CSV and a plot for each."""
    from loiterplan.studies.paper import study_paper
    from loiterplan_core.control import Control
    from loiterplan_io.folder import claimed

    realisations = realisations or (QUICK_REALISATIONS if quick else REALISATIONS)
    with claimed(output), progress_display() as progress:
        lines = study_paper(output, figure or [], realisations, seed, workers, Control(progress=progress))
    say(lines)
