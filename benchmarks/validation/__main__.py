"""Regenerates the figures and plots of docs/understand/validation.md, between its `<!-- name -->` marks."""

import itertools
import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pages import DOCS, fill_in, table
from validation import (
    advice,
    breakages,
    energy,
    failures,
    first_day,
    fleet,
    mbari,
    mechanisms,
    moored,
    ntnu,
    papers,
    sound,
    spectra,
    studies,
    systems,
    warning,
)
from validation.scoring import INSIDE, TARGETS, EventCount
from validation.studies import Result
from wavetwin_services.alarms.conditions import RISK_STARTS
from wavetwin_services.report import drawing

SEEDS = (11, 12)  # none of those on which the filter's constants were chosen
MBARI_PLOTTED = 300, 360  # s, in the second half
NTNU_PLOTTED = 22  # s, when the waves arrive


def events(results: Sequence[Result]) -> str:
    total, health = (
        sum((result.events for result in results), EventCount()),
        [each for result in results for each in result.health()],
    )
    return (
        f"Of {total.real} clear events of slack, overload, overspeed and overpressure, {total.missed} were missed; "
        f"{total.invented} were invented. Sensor faults other than silence, mismatches and restarts: {len(health)}."
    )


def cases_table(results: Sequence[Result]) -> str:
    rows = (
        (
            result.name,
            f"`{name}`",
            f"{each.error:.3f}",
            TARGETS[name],
            f"{each.baseline:.3f}",
            f"{100 * each.inside:.2f} %",
        )
        for result in results
        for name, each in result.scores.items()
    )
    return f"{table(['Case', 'Quantity', 'Error', 'Target', 'Naive', 'Inside 2 sd'], rows)}\n\n{events(results)}"


def fleet_table(results: Sequence[Result]) -> str:
    rows = []
    for name, target in TARGETS.items():
        if scores := [result.scores[name] for result in results if name in result.scores]:
            errors, inside = np.array([each.error for each in scores]), np.array([each.inside for each in scores])
            rows.append(
                (
                    f"`{name}`",
                    f"{np.median(errors):.3f} / {errors.max():.3f}",
                    f"{(errors <= target).sum()} of {len(scores)}",
                    f"{np.median([each.baseline for each in scores]):.3f}",
                    f"{100 * inside.mean():.1f} / {100 * inside.min():.0f} %",
                    f"{(inside < INSIDE[0]).sum()} / {(inside > INSIDE[1]).sum()}",
                )
            )
    header = [
        "Quantity",
        "Error, median / worst",
        "On target",
        "Naive, median",
        "Inside 2 sd, mean / least",
        "Runs under 88 % / over 99.5 %",
    ]
    return f"{table(header, rows)}\n\n{events(results)}"


def mutriku_table(results: Sequence[Result]) -> str:
    scores = [result.scores["turbine_speed"] for result in results]
    twin, naive = (np.percentile([getattr(each, part) for each in scores], [50, 90]) for part in ("error", "baseline"))
    inside = [each.inside for each in scores]
    rows = [
        ("Median error", f"{twin[0]:.3f}", 0.08, f"{naive[0]:.3f}"),
        ("90th percentile", f"{twin[1]:.3f}", 0.25, f"{naive[1]:.3f}"),
        ("Inside 2 sd, all records", f"{100 * np.mean(inside):.1f} %", "85 %", ""),
        ("Inside 2 sd, worst record", f"{100 * min(inside):.1f} %", "", ""),
        ("Other faults, mismatches and restarts raised", sum(len(result.health()) for result in results), "", ""),
    ]
    return table(["", "Twin", "Target", "Naive"], rows)


def level_table(result: Result, target: float) -> str:
    each = result.scores["water_level"]
    return table(
        ["Error", "Target", "Naive", "Inside 2 sd"],
        [(f"{each.error:.3f}", target, f"{each.baseline:.3f}", f"{100 * each.inside:.1f} %")],
    )


def mbari_table(found: Sequence[mbari.Study]) -> str:
    rows = (
        (
            study.result.name,
            f"{each.error:.3f}",
            f"{each.baseline:.3f}",
            f"{100 * study.peak_error:+.1f} %",
            f"{100 * each.inside:.1f} %",
            len(study.result.health()),
        )
        for study in found
        for each in study.result.scores.values()
    )
    return table(
        ["Record and load cell", "Error", "Least squares", "Largest load", "Inside 2 sd", "Faults raised"], rows
    )


def ntnu_table(runs: Mapping[str, Sequence[Result]]) -> str:
    rows = []
    for sensor, results in runs.items():
        for name, target in ntnu.TARGETS[sensor].items():
            scores = [result.scores[name] for result in results if name in result.scores]
            errors, inside = [each.error for each in scores], np.median([each.inside for each in scores])
            rows.append(
                (
                    f"`{sensor}`",
                    f"`{name}`",
                    len(scores),
                    f"{np.median(errors):.2f} / {max(errors):.2f}",
                    f"{target:.2f}",
                    f"{100 * inside:.0f} %",
                )
            )
    return table(["Only sensor", "Quantity", "Runs", "Error, median / worst", "Target", "Inside 2 sd, median"], rows)


def spectra_table() -> str:
    def cell(device: str, sea: str) -> str:
        each = spectra.in_sea(device, sea).scores["wave_elevation"]
        return f"{each.error:.2f}, {100 * each.inside:.0f} %"

    rows = (
        (sea, " and ".join(f"{part[1]:g}" for part in parts), *(cell(device, sea) for device in spectra.DEVICES))
        for sea, parts in spectra.SEAS.items()
    )
    return table(["Sea", "Natural periods", *spectra.DEVICES], rows)


def others_table(results: Sequence[Result]) -> str:
    rows = (
        (result.name, f"`{name}`", f"{each.error:.3f}", f"{100 * each.inside:.1f} %")
        for result in results
        for name, each in result.scores.items()
    )
    return table(["Device", "Quantity", "Error", "Inside 2 sd"], rows)


def derived_table(results: Sequence[Result]) -> str:
    names = ("hm0", "te", "tp", "equivalent load")
    rows = [
        (result.name, *(f"{100 * (ratios[name] - 1):+.1f} %" if name in ratios else "" for name in names))
        for result in results
        for ratios in [studies.derived(result)]
    ]
    return table(["Case", "Hm0", "Te", "Tp", "Damage-equivalent load"], rows)


def systems_table() -> str:
    rows = []
    for name in systems.SYSTEMS:
        results = [systems.scored(name, seed) for seed in systems.SEEDS]
        for quantity in results[0].scores:
            errors, naive, inside = np.array(
                [(each.error, each.baseline, each.inside) for each in (result.scores[quantity] for result in results)]
            ).T
            figures = f"{np.median(errors):.3f}", f"{errors.max():.3f}", f"{np.median(naive):.3f}"
            shares = f"{100 * inside.mean():.0f} %", f"{100 * inside.min():.0f} %"
            rows.append((name, f"`{quantity}`", *figures, *shares, sum(len(each.health()) for each in results)))
    header = ["System", "Quantity", "Error, median", "Worst", "Naive, median", "Inside 2 sd", "Least", "False faults"]
    return table(header, rows)


def ungauged_risk_table() -> str:
    rows = []
    for name in warning.UNGAUGED:
        runs = [course for seed in range(100, 140) for course in warning.courses_without_waves(name, seed)]
        chance, _, happened = warning.forecasts(runs)
        scores = (f"{each:.3f}" for each in warning.brier_scores(runs))
        rows.append(
            (f"`{name}`", len(chance), f"{100 * chance.mean():.0f} %", f"{100 * happened.mean():.0f} %", *scores)
        )
    header = ["Kind", "Forecasts", "Mean chance", "It happened", "Brier score", "As before", "With its hit rates"]
    return table(header, rows)


def energy_table() -> str:
    rows = ((name, f"{100 * energy.imbalance(name):+.2f} %") for name in energy.TRIALS)
    return table(["Device", "Not accounted for"], rows)


def risk_table() -> str:
    runs = [course for seed in range(120) for course in warning.courses(seed, building=False)]
    chance, _, happened = warning.forecasts(runs)
    edges = (0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.001)
    bins = [(low, high, (chance >= low) & (chance < high)) for low, high in itertools.pairwise(edges)]
    rows = [
        (
            f"{100 * low:.0f} to {100 * high:.0f} %",
            rows.sum(),
            f"{100 * chance[rows].mean():.0f} %",
            f"{100 * happened[rows].mean():.0f} %",
        )
        for low, high, rows in bins
    ]
    twin, same, softened = warning.brier_scores(runs)
    leads = warning.lead_times(
        [course for seed in range(40) for course in warning.courses(seed, building=True)], RISK_STARTS
    )
    return (
        f"{table(['Chance given', 'Forecasts', 'Mean chance', 'It happened'], rows)}\n\n"
        f'The Brier score is {twin:.3f}. "The same as the last 20 minutes" scores {same:.3f}, '
        f"or {softened:.3f} with its own hit rates as chances.\n\n"
        f"In the building storms, the alarm at a chance of 50 % came "
        f"before {np.count_nonzero(leads)} of {len(leads)} first events. "
        f"The median lead was {np.median(leads):.0f} minutes; a quarter had less than {np.percentile(leads, 25):.0f}."
    )


def paper_tables() -> dict[str, str]:
    barges, tank = {name: papers.barge_ratios(name) for name in papers.BARGES}, papers.tank_ratios()

    def beside(ours: Sequence[float], theirs: Sequence[float]) -> list[str]:
        return [f"{one:.3f} ({100 * (one / other - 1):+.0f} %)" for one, other in zip(ours, theirs, strict=True)]

    return {
        "papers": table(["Claim", "Paper", "wavetwin"], papers.claims() + papers.kudo_claims(barges, tank)),
        "barge": table(
            ["Period", "5 s", "6 s", "7 s", "8 s", "9 s"],
            ((name, *beside(ours, papers.BARGES[name][1])) for name, ours in barges.items()),
        ),
        "tank": table(
            ["Wavelength over hull", "0.8", "1.0", "1.2", "1.4", "1.6", "2.0"],
            ((name, *beside(ours, papers.TANK[name])) for name, ours in tank.items()),
        ),
    }


def advice_table() -> str:
    rows = (
        (
            name,
            f"`{each.setting}`",
            f"{100 * each.promised:+.0f} %",
            f"{100 * each.gained:+.0f} %",
            f"{100 * each.worst_use:.0f} %",
        )
        for name in advice.CASES
        for each in advice.followed(name)
    )
    return table(["Device", "Setting", "Gain promised", "Gain found", "Nearest limit"], rows)


def plot(file: str, panels: Sequence[tuple[Result, str, str, float, float]]) -> None:
    """Each panel is a result, a quantity, its unit, and the seconds from which and to which to draw it."""
    figure, axes = drawing.stacked(len(panels), shared_time=False)
    for axis, (result, name, unit, first, last) in zip(axes, panels, strict=True):
        seconds = (result.update.time - result.update.time[0]) / 1e9
        rows = (seconds >= first) & (seconds <= last)
        estimate, band = result.update.columns[name][rows], 2 * result.update.columns[f"{name}_sd"][rows]
        axis.fill_between(
            seconds[rows], estimate - band, estimate + band, color=drawing.BAND, linewidth=0, label="2 sd"
        )
        axis.plot(seconds[rows], estimate, color=drawing.ESTIMATE, linewidth=1, label="twin")
        axis.plot(seconds[rows], result.truth[name][rows], color=drawing.MEASURED, linewidth=0.8, label="unseen truth")
        drawing.name_panel(axis, f"{result.name}: {name.replace('_', ' ')}, {unit}")
    figure.legend(*axes[0].get_legend_handles_labels(), ncols=3, loc="upper right", fontsize=8, frameon=False)
    axes[-1].set_xlabel("seconds", fontsize=9)
    (DOCS / "images").mkdir(exist_ok=True)
    figure.savefig(DOCS / "images" / file, dpi=90)


def members(designs: Sequence[str], uncertain: tuple[str, ...]) -> list[Result]:
    runs = (
        (name, scale, sea, seed)
        for name in designs
        for scale in fleet.SCALES
        for sea in ("calm", "storm")
        for seed in SEEDS
    )
    return [studies.fleet_member(fleet.member(*run, uncertain)) for run in runs]


def main() -> None:
    if not studies.SHARED.is_dir():
        sys.exit(f"The reference cases and field records are not in {studies.SHARED}")
    cases, mutriku, marinet2 = (
        [studies.reference_case(name) for name in studies.CASES],
        studies.mutriku(),
        studies.marinet2(),
    )
    sphere = studies.SHARED / "field/hydrodynamics/sphere.out"
    spheres = [papers.sphere_trial(sphere, take_off, tp) for take_off in ("linear", "hydraulic") for tp in (5, 10)]
    benches = [study for record in mbari.LEADS for study in mbari.mbari(record)]
    flume = {sensor: ntnu.runs(sensor) for sensor in ntnu.TARGETS}
    parts = {
        "mbari": mbari_table(benches),
        "ntnu": ntnu_table(flume),
        "spectra": spectra_table(),
        "mutriku": mutriku_table(mutriku),
        "marinet2": level_table(marinet2, 0.15),
        "cases": cases_table(cases),
        "smoothed": cases_table([studies.reference_case(name, smooth=True) for name in studies.CASES]),
        "fleet": fleet_table(members(fleet.DESIGNS, fleet.UNCERTAIN)),
        "torque constant": fleet_table(members(fleet.DESIGNS[:1], (*fleet.UNCERTAIN, "generator.torque_constant"))),
        **paper_tables(),
        "other devices": others_table([*map(papers.other_device, papers.OTHER_DEVICES), *spheres]),
        "energy": energy_table(),
        **failures.tables(list(failures.study(list(breakages.cases()), jobs=2))),
        "false alarms": sound.false_alarm_table(sound.study()),
        "first day": first_day.outcome_table(first_day.study()),
        "moored records": moored.records_table([moored.record(name) for name in moored.RECORDS]),
        "moored fleet": moored.fleet_table(moored.study()),
        "rm3": mechanisms.rm3_table(),
        "raos": mechanisms.rao_table(),
        "moordyn": mechanisms.moordyn_table(),
        "advice": advice_table(),
        "derived": derived_table(cases),
        "risk": risk_table(),
        "ungauged risk": ungauged_risk_table(),
        "systems": systems_table(),
        "faulty level": level_table(studies.faulty_level_record(), TARGETS["water_level"]),
    }
    ranked = sorted(mutriku, key=lambda result: result.scores["turbine_speed"].error)
    speeds = [(ranked[rank], "turbine_speed", "rad/s", 250, 620) for rank in (0, len(ranked) // 2, -1)]
    by_error = sorted(flume["acceleration"], key=lambda result: result.scores["wave_elevation"].error)
    section, load = by_error[len(by_error) // 2], (benches[-2].result, "wire_tension", "N", *MBARI_PLOTTED)
    section = replace(section, name=f"NTNU, {section.name}, from the accelerometer")
    plot(
        "measured.png",
        [
            load,
            (section, "wave_elevation", "m", NTNU_PLOTTED, math.inf),
            *speeds,
            (marinet2, "water_level", "m", 30, 40),
        ],
    )
    plot(
        "simulated.png",
        [
            (cases[1], "wire_tension", "N", 510, 530),
            (cases[1], "wave_elevation", "m", 490, 550),
            (cases[4], "water_level", "m", 880, 1000),
        ],
    )
    fill_in("understand/validation.md", parts)


if __name__ == "__main__":
    main()
