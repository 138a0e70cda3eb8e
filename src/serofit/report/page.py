"""`report.html` of one analysis, and its figures as files."""

from pathlib import Path

from serofit.files import read_json, write_csv, write_text
from serofit.report import comparison, figures, methods, tables
from serofit.report.forest import Row, forest
from serofit.report.headline import opening
from serofit.report.projection import outlook, stability
from serofit.report.render import write_page
from serofit.report.results import Fit, read_fits
from serofit.report.svg import Figure

# Every figure that a report can have. Other files in the folder are the user's.
FIGURES = (
    *("seroprevalence", "residuals", "susceptible", "priors", "comparison", "compared-fits", "projection"),
    *("rv-by-coverage", "elimination", "critical-coverage-by-age"),
)


def _comparison(fits: list[Fit]) -> list[Figure]:
    scenario, rows = fits[0].leading_programme(), []
    for fit in fits:
        coverage = fit.critical(scenario) if scenario and ("critical_coverage", scenario) in fit.rows else None
        rows.append(Row(fit.name, fit.verdict, fit.estimate("R0"), coverage))
    numbers = [
        (row.name, row.verdict, each.quantity, each.median, each.lower, each.upper, each.bound)
        for row in rows
        for each in (row.r0, row.coverage)
        if each
    ]
    header = ("fit", "verdict", "quantity", *figures.BAND, "bounded")
    caption = "Each fit is the same survey under other assumptions. The spread between them is uncertainty too."
    moved = Figure("comparison", "How the answer moves", caption, forest(rows), header, numbers)
    panels = [
        figures.fitted_panel(fit, "survey", fit.name + " (unreliable)" * (fit.verdict == "unreliable"))
        for fit in fits[1:]
    ]
    each_fit = [(fit.name, figures.seroprevalence(fit)) for fit in fits[1:]]
    curves = [(name, *row) for name, figure in each_fit for row in figure.rows if row[0] == "survey"]
    caption = "The compared fits against the same survey, drawn as in the first figure."
    return [moved, Figure("compared-fits", "The other fits", caption, panels, ("fit", *each_fit[0][1].header), curves)]


def _write_figures(folder: Path, drawn: list[Figure], main: Fit) -> None:
    for figure in drawn:
        # A figure travels without its report, so it carries the worst verdict with it.
        marked = main.verdict == "unreliable" and figure.name not in ("comparison", "compared-fits")
        notice = "Unreliable fit: see the report's checks." if marked else ""
        write_text(folder / f"{figure.name}.svg", figure.document(notice, main.model_assumptions))
        write_csv(folder / f"{figure.name}.csv", figure.header, figure.rows)
    for name in set(FIGURES) - {figure.name for figure in drawn}:
        for suffix in ("svg", "csv"):
            (folder / f"{name}.{suffix}").unlink(missing_ok=True)


def write_report(results: Path, fits: list[str], projection: bool) -> None:
    """`results` is the folder of one analysis, and `fits` are the folders of its fits, the main one first."""
    every = read_fits(results, fits)
    main = every[0]
    ahead = outlook(main) if projection else None
    if projection:
        main.details["notices"] += read_json(main.folder / "projection.json")["unsolved"]
    sections = {
        "fit": [figures.seroprevalence(main), figures.residuals(main)],
        "vaccination": [*figures.coverage(main), figures.susceptible(main)],
        "projection": [ahead.figure] if ahead else [],
        "comparison": _comparison(every) if every[1:] else [],
        "priors": [figures.priors(main)],
    }
    drawn = [figure for section in sections.values() for figure in section]
    _write_figures(results / "figures", drawn, main)
    write_page(
        results / "report.html",
        "report.html",
        main=main,
        fits=every,
        opening=opening(every),
        figures=sections,
        numbers={figure.name: number for number, figure in enumerate(drawn, 1)},
        estimates={scenario: tables.estimates(main, scenario) for scenario in main.scenarios},
        stability={name: stability(scenario["stability"]) for name, scenario in main.scenarios.items()},
        least_squares=tables.least_squares(main),
        beyond_reach=any(main.possible(name) < 1 for name in main.programmes),
        outlook=ahead,
        caveat=figures.prior_caveat(main),
        parameters=tables.parameters(main),
        compared=tables.compared(every) if every[1:] else [],
        preference=comparison.preference(every) if every[1:] else "",
        readings=tables.readings(results),
        methods=methods.paragraph(every),
        references=methods.references(every),
        settings=methods.settings_text(main.details["provenance"]["settings"]),
    )
