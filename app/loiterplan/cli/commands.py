"""The commands."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import loiterplan
from loiterplan.cli.debrief import debrief
from loiterplan.cli.follow import follow
from loiterplan.cli.options import PANELS, PlanArgument, SurveyArgument, with_flags
from loiterplan.cli.printing import say
from loiterplan.cli.progress import progress_display
from loiterplan.cli.study import study
from loiterplan_core.errors import InputError

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
app.add_typer(study, name="study")


@app.callback(invoke_without_command=True)
def overview(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Loiter missions for fixed-wing UAVs that gather data from ground sensors."""
    if version:
        print(f"loiterplan {loiterplan.__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


@app.command()
@with_flags(*PANELS)
def plan(
    survey: SurveyArgument,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write.")] = Path(
        "exports"
    ),
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Add the energy's bound, fairness and the paper's method.")
    ] = False,
    **flags: Any,
) -> None:
    """Plan the flights for a survey, and write missions, GIS files and a map."""
    from loiterplan.cli.summary import summary_lines
    from loiterplan.settings.layers import load_settings
    from loiterplan_io.folder import claimed

    with claimed(output), progress_display() as progress:
        result = loiterplan.plan(survey, progress=progress, **flags)
        if progress:
            progress("Writing the outputs", 0.0)
        written = result.write(output)
    settings = load_settings(**flags)
    say(summary_lines(result._document, result._checks, written, settings, verbose))


@app.command()
@with_flags("Settings", "Reading the survey", "Zones and terrain")
def inspect(
    survey: SurveyArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every sensor.")] = False,
    home: Annotated[str | None, typer.Option(metavar="LAT,LON[,M]", help="As for `plan`.")] = None,
    **flags: Any,
) -> None:
    """Show what is read from a survey, its zones and its DEM, and how."""
    from loiterplan.cli import inspection
    from loiterplan.settings.layers import load_settings, load_survey

    settings = load_settings(home=home, **flags)
    found = load_survey(survey, settings)
    site = inspection.site_of(found, settings)
    print(json.dumps(inspection.as_json(found, site)) if as_json else inspection.describe(found, site))


@app.command()
def check(plan: PlanArgument) -> None:
    """Recompute a plan's links, slots and flight checks."""
    from loiterplan.result import require_safe

    checks = loiterplan.load_plan(plan)._checks
    width = max(len(result.name) for result in checks)
    say([f"{result.status.upper():4}  {result.name:{width}}  {result.detail}" for result in checks])
    require_safe(checks)


@app.command()
def export(
    plan: PlanArgument,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Default: the plan's folder.")
    ] = None,
    autopilot: Annotated[
        str | None, typer.Option(metavar="ardupilot|px4", help="Default: the plan's.")
    ] = None,
) -> None:
    """Write a saved plan's outputs again."""
    from loiterplan.cli.summary import written_lines

    saved = loiterplan.load_plan(plan)
    saved = saved if autopilot is None else saved._for(autopilot)  # its returns and warnings differ
    written = saved.write(output or (plan if plan.is_dir() else plan.parent))
    changed = (
        [f"The missions there are now for {autopilot.lower()}, as plan {saved.id}."] if autopilot else []
    )
    say([*(f"Warning: {line}" for line in saved.warnings), *written_lines(written), *changed])


@app.command()
def upload(
    plan: PlanArgument,
    connect: Annotated[
        str,
        typer.Option(
            metavar="LINK", help="A serial port, udpin:HOST:PORT, udpout:HOST:PORT or tcp:HOST:PORT."
        ),
    ],
    flight: Annotated[
        str | None, typer.Option(metavar="ID", help="The flight to load, if the plan has several.")
    ] = None,
    uav: Annotated[
        str | None, typer.Option(metavar="ID", help="Or an aircraft that has one flight, such as uav-1.")
    ] = None,
    system: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=255, help="Its MAVLink system, on a link that several share."),
    ] = None,
    baud: Annotated[int, typer.Option(metavar="N", help="Of a serial port.")] = 57600,
) -> None:
    """Send one flight's mission and fence over MAVLink, and see that the aircraft is ready for them."""
    from loiterplan.result import require_safe
    from loiterplan_io import mavlink
    from loiterplan_io.plan.choice import choose_flight

    saved = loiterplan.load_plan(plan)
    chosen = choose_flight(saved._document, flight, uav)
    require_safe(saved._checks)
    report = mavlink.upload(saved._document, chosen.id, connect, baud, system=system)
    say([*report.lines(), *(f"Warning: {line}" for line in saved.warnings)])


app.command()(follow)
app.command()(debrief)


@app.command()
def init(file: Annotated[Path, typer.Argument(metavar="FILE")] = Path("loiterplan.toml")) -> None:
    """Write a commented config file that holds every setting."""
    from loiterplan.settings.layers import config_template

    try:
        with file.open("x", encoding="utf-8") as stream:
            stream.write(config_template())
    except FileExistsError:
        raise InputError(f"{file} exists already. Give another name, or remove it.") from None
    except (FileNotFoundError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{file}: {error.strerror}. Choose a folder that you can write to.") from None
    say([f"Wrote {file}. Edit it, then run: loiterplan plan SURVEY --config {file}"])
