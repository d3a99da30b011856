//! Results as text for the terminal.

use railglide::{
    Balance, Comparison, Conflict, Findings, LegComparison, Output, Plan, Status, Strategy, Summary, TrainSummary,
};

/// A longer table is cut here. The files have it all.
pub const MOST_ROWS: usize = 40;

/// Columns padded to one width. The first `texts` are set left, and the others right.
pub fn table(texts: usize, header: &[&str], rows: Vec<Vec<String>>, total: Option<Vec<String>>) -> String {
    let more = rows.len().saturating_sub(MOST_ROWS);
    let header: Vec<String> = header.iter().map(|&cell| cell.to_owned()).collect();
    let shown: Vec<&Vec<String>> = std::iter::once(&header)
        .chain(rows.iter().take(MOST_ROWS))
        .chain(&total)
        .collect();
    let width = |column: usize| shown.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..header.len()).map(width).collect();
    let pad = |(column, cell): (usize, &String)| {
        if column < texts {
            format!("  {cell:<0$}", widths[column])
        } else {
            format!("  {cell:>0$}", widths[column])
        }
    };
    let mut lines: Vec<String> = shown
        .iter()
        .map(|row| {
            row.iter()
                .enumerate()
                .map(pad)
                .collect::<String>()
                .trim_end()
                .to_owned()
        })
        .collect();
    if more > 0 {
        lines.insert(MOST_ROWS + 1, format!("  … and {more} more"));
    }
    format!("\n{}\n", lines.join("\n"))
}

pub fn list<'a>(title: &str, items: impl ExactSizeIterator<Item = &'a String>, most: usize) -> String {
    let more = items
        .len()
        .checked_sub(most + 1)
        .map(|more| format!("  … and {} more\n", more + 1));
    let lines: String = items.take(most).map(|item| format!("  {item}\n")).chain(more).collect();
    if lines.is_empty() {
        lines
    } else {
        format!("\n{title}:\n{lines}")
    }
}

fn conflicts(title: &str, conflicts: &[Conflict], most: usize) -> String {
    list(title, conflicts.iter().map(|conflict| &conflict.description), most)
}

pub fn of_findings(name: &str, findings: &Findings) -> String {
    let count = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    format!(
        "{name}: {}, {}\n",
        count(findings.faults.len(), "fault"),
        count(findings.conflicts.len(), "conflict")
    ) + &list("Faults", findings.faults.iter(), usize::MAX - 1)
        + &conflicts("Conflicts", &findings.conflicts, usize::MAX - 1)
}

pub fn of_comparison(comparison: &Comparison, output: &Output) -> String {
    let row = |from: &str, to: &str, leg: &LegComparison| {
        let (late, more) = (
            leg.running_time_s - leg.reference_running_time_s,
            leg.energy_kwh - leg.reference_energy_kwh,
        );
        let times = [
            format!("{:.1}", leg.running_time_s),
            format!("{:.1}", leg.reference_running_time_s),
            format!("{late:+.1}"),
        ];
        let energies = [
            format!("{:.3}", leg.energy_kwh),
            format!("{:.3}", leg.reference_energy_kwh),
            format!("{more:+.3}"),
        ];
        [from.to_owned(), to.to_owned()]
            .into_iter()
            .chain(times)
            .chain(energies)
            .collect()
    };
    let header = [
        "From",
        "To",
        "Time s",
        "Reference",
        "Difference",
        "kWh",
        "Reference",
        "Difference",
    ];
    let rows = comparison.legs.iter().map(|leg| row(&leg.from, &leg.to, leg)).collect();
    let over = comparison.total.over_limit_kmh;
    let over = if over >= 0.5 {
        format!("The recording is up to {over:.1} km/h over the limit.\n")
    } else {
        String::new()
    };
    let table = table(2, &header, rows, Some(row("Total", "", &comparison.total)));
    format!(
        "{} as recorded\n{table}\n{over}Results: {}\n",
        comparison.train,
        output.folder.join("comparison.csv").display()
    )
}

pub fn of_plan(plan: &Plan, summary: &Summary, output: &Output) -> String {
    let mut text = format!("{}\n", summary.name);
    if let Some(own) = &summary.align {
        text += &super::align::tables(own);
        text += &conflicts("Conflicts as timetabled, now repaired", &summary.conflicts_before, 10);
    } else if let Some(own) = &summary.dispatch {
        text += &super::dispatch::tables(own);
        text += &list(
            "Meets that moved",
            summary.moved_meets.iter().map(|own| &own.description),
            10,
        );
    } else if let Some(alone) = &summary.conflicts_uncoupled {
        text += &energies(summary);
        text += &moved_times(plan);
        text += &list(
            "Meets that moved",
            summary.moved_meets.iter().map(|own| &own.description),
            MOST_ROWS,
        );
        text += &conflicts("Conflicts as timetabled, now repaired", &summary.conflicts_before, 10);
        text += &conflicts("Conflicts with each train optimised alone, now resolved", alone, 5);
    } else {
        text += &legs(summary);
        text += &strategies(summary);
        text += &balance(&summary.balance);
        text += &conflicts("Conflicts", &summary.conflicts_after, MOST_ROWS);
    }
    let (figure, bound) = match (
        summary.objective,
        summary.align.as_ref().and_then(|own| own.stages.last()),
    ) {
        (_, Some(result)) => (format!("{:.3} kWh drawn", result.balance.drawn_kwh), None),
        (Some(cost), _) => (
            format!("cost {cost:.1}"),
            summary.lower_bound.map(|bound| format!("{bound:.1}")),
        ),
        (None, None) => (
            format!("{:.3} kWh", summary.energy_kwh),
            summary.lower_bound_kwh.map(|bound| format!("{bound:.3} kWh")),
        ),
    };
    let place = if output.plots {
        output.folder.join("report.html")
    } else {
        output.folder.clone()
    };
    text + &verdict(
        summary.status,
        &figure,
        bound.zip(summary.gap),
        (summary.cut_short, summary.solve_time_s),
        &place,
    )
}

/// The last lines of a job.
pub fn verdict(
    status: Status,
    figure: &str,
    bound: Option<(String, f64)>,
    (is_cut_short, seconds): (bool, f64),
    place: &std::path::Path,
) -> String {
    let status = if status == Status::Optimal {
        "Optimal"
    } else {
        "Feasible"
    };
    let bound = bound
        .map(|(bound, gap)| format!(", lower bound {bound}, gap {:.4}%", 100.0 * gap))
        .unwrap_or_default();
    let ending = if is_cut_short { "Stopped after" } else { "Solved in" };
    format!(
        "\n{status}: {figure}{bound}. {ending} {seconds:.2} s.\nResults: {}\n",
        place.display()
    )
}

pub fn saving(before: f64, after: f64) -> String {
    if before > 0.0 {
        format!("{:.1}%", (1000.0 * (1.0 - after / before)).round() / 10.0 + 0.0)
    } else {
        String::new()
    }
}

fn energies(summary: &Summary) -> String {
    let row = |name: &str, before: Option<f64>, alone: Option<f64>, after: f64| {
        let (before, alone) = (before.unwrap_or(after), alone.unwrap_or(after));
        vec![
            name.to_owned(),
            format!("{before:.3}"),
            format!("{alone:.3}"),
            format!("{after:.3}"),
            saving(before, after),
        ]
    };
    let of_train = |own: &TrainSummary| {
        row(
            &own.id,
            own.baseline_energy_kwh,
            own.uncoupled_energy_kwh,
            own.energy_kwh,
        )
    };
    let total = row(
        "Total",
        summary.baseline_energy_kwh,
        summary.uncoupled_energy_kwh,
        summary.energy_kwh,
    );
    table(
        1,
        &["Train", "Before kWh", "Alone kWh", "After kWh", "Saving"],
        summary.trains.iter().map(of_train).collect(),
        Some(total),
    )
}

fn moved_times(plan: &Plan) -> String {
    let cells = |time: Option<f64>, planned: Option<f64>| match time
        .zip(planned)
        .map(|(time, planned)| (time.round() as u64, time - planned))
    {
        Some((time, shift)) => [
            format!("{:02}:{:02}:{:02}", time / 3600, time / 60 % 60, time % 60),
            format!("{:+.0} s", shift.round() + 0.0),
        ],
        None => Default::default(),
    };
    let mut rows = Vec::new();
    for call in plan.timetable().into_iter().filter(|call| call.shift_s() >= 0.5) {
        let times = [
            cells(call.arrival_s, call.planned_arrival_s),
            cells(call.departure_s, call.planned_departure_s),
        ];
        rows.push(
            [call.train, call.station]
                .into_iter()
                .chain(times.into_iter().flatten())
                .collect(),
        );
    }
    if rows.is_empty() {
        "\nNo time moved.\n".into()
    } else {
        table(
            2,
            &["Train", "Station", "Arrival", "Moved", "Departure", "Moved"],
            rows,
            None,
        )
    }
}

fn legs(summary: &Summary) -> String {
    let mut rows = Vec::new();
    for (train, leg) in summary
        .trains
        .iter()
        .flat_map(|train| train.legs.iter().map(move |leg| (train, leg)))
    {
        let supplement = format!(
            "{:.1}%",
            100.0 * (leg.running_time_s / leg.minimum_time_s - 1.0).max(0.0)
        );
        let marginal = leg
            .marginal_kwh_per_s
            .map(|own| format!("{own:.4}"))
            .unwrap_or_default();
        let (time, energy) = (format!("{:.1}", leg.running_time_s), format!("{:.3}", leg.energy_kwh));
        rows.push(vec![
            train.id.clone(),
            leg.from.clone(),
            leg.to.clone(),
            time,
            supplement,
            energy,
            marginal,
        ]);
    }
    table(
        3,
        &["Train", "From", "To", "Time s", "Supplement", "kWh", "kWh per s"],
        rows,
        None,
    )
}

fn strategies(summary: &Summary) -> String {
    let name = |strategy: Strategy| match strategy {
        Strategy::Capped => "Speed cap alone",
        Strategy::FlatOut => "Flat out",
        _ => "Least energy",
    };
    let rows = summary.strategies.iter().map(|own| {
        vec![
            name(own.strategy).into(),
            format!("{:.1}", own.running_time_s),
            format!("{:.3}", own.energy_kwh),
        ]
    });
    if summary.strategies.is_empty() {
        String::new()
    } else {
        table(1, &["Driving", "Time s", "kWh"], rows.collect(), None)
    }
}

fn balance(balance: &Balance) -> String {
    let shown = balance.terms().into_iter().filter(|term| term.1.abs() >= 5e-4);
    let row = |name: &str, energy: f64| vec![name.to_owned(), format!("{energy:.3}")];
    table(
        1,
        &["Energy goes to", "kWh"],
        shown.map(|(name, energy)| row(name, energy)).collect(),
        Some(row("Drawn in all", balance.drawn_kwh)),
    )
}
