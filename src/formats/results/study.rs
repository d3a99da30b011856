//! A study under random delays as a folder of files.

use super::csv::Csv;
use super::{Files, SUMMARY};
use crate::criteria::DispatchScore;
use crate::jobs::{Statistic, StressCase, StressDetail, StressSummary, Study};

/// A figure of a plan, as a column of `draws.csv`.
struct ScoreColumn {
    name: &'static str,
    decimals: u32,
    value: fn(&DispatchScore) -> f64,
}

const fn column(name: &'static str, decimals: u32, value: fn(&DispatchScore) -> f64) -> ScoreColumn {
    ScoreColumn { name, decimals, value }
}

const SCORE_COLUMNS: [ScoreColumn; 12] = [
    column("objective", 3, |score| score.objective),
    column("delay_cost", 3, |score| score.delay_cost),
    column("delay_s", 3, |score| score.delay_s),
    column("knock_on_s", 3, |score| score.knock_on_s),
    column("punctuality_3_min", 6, |score| score.punctuality_3_min),
    column("punctuality_5_min", 6, |score| score.punctuality_5_min),
    column("energy_kwh", 6, |score| score.energy_kwh),
    column("operator_excess_s", 3, |score| score.operator_excess_s),
    column("train_excess_s", 3, |score| score.train_excess_s),
    column("extra_stops", 0, |score| score.extra_stops as f64),
    column("worst_delay_s", 3, |score| score.worst_delay_s),
    column("late_trains", 0, |score| score.late_trains as f64),
];

/// Every file of a study but its figures.
pub(crate) fn study_files(study: &Study, summary: &StressSummary) -> Files {
    let mut files = Files::new();
    let mut add = |path: &str, text: String| drop(files.insert(path.to_owned(), text.into_bytes()));
    add(
        SUMMARY,
        serde_json::to_string_pretty(summary).unwrap_or_default() + "\n",
    );
    add("draws.csv", draws(study));
    add("delays.csv", delays(study));
    add("trains.csv", details(summary, "train", |case| &case.trains));
    add("stations.csv", details(summary, "station", |case| &case.stations));
    if summary.cases.iter().any(|case| case.buffer_s.is_some()) {
        add("sweep.csv", sweep(summary));
    }
    files
}

fn draws(study: &Study) -> String {
    let figures = SCORE_COLUMNS.map(|column| column.name).join(",");
    let mut csv = Csv::new(&format!("draw,method,timetable,status,{figures},lower_bound,cause"));
    for row in study.draws() {
        let status = match row.score {
            Ok(_) if row.cut_short => "cut_short",
            Ok(_) => "valid",
            Err(_) => "no_plan",
        };
        csv.number(row.draw as f64, 0).text(row.method.name());
        csv.text(&row.timetable).text(status);
        for column in SCORE_COLUMNS {
            csv.number(row.score.as_ref().ok().map(column.value), column.decimals);
        }
        csv.number(row.lower_bound, 3);
        let cause = row.score.err().map(|error| error.to_string()).unwrap_or_default();
        csv.text(&cause.lines().map(str::trim).collect::<Vec<&str>>().join("; "));
        csv.end_row();
    }
    csv.finish()
}

fn delays(study: &Study) -> String {
    let mut csv = Csv::new("draw,train,station,seconds");
    for delay in study.delays() {
        csv.number(delay.draw as f64, 0).text(&delay.train).text(&delay.station);
        csv.number(delay.seconds, 3).end_row();
    }
    csv.finish()
}

/// The headings of the columns that [`add_statistic`] fills for each of some figures.
fn statistic_headings(figures: &[&str]) -> String {
    let headings = |figure: &&str| ["", "_se", "_margin", "_p5", "_p50", "_p95"].map(|end| format!("{figure}{end}"));
    figures.iter().flat_map(headings).collect::<Vec<String>>().join(",")
}

fn add_statistic(csv: &mut Csv, statistic: Option<Statistic>) {
    let cells = statistic.map_or([None; 6], |statistic| {
        let Statistic {
            mean,
            standard_error,
            margin,
            p5,
            p50,
            p95,
        } = statistic;
        [Some(mean), standard_error, margin, Some(p5), Some(p50), Some(p95)]
    });
    for cell in cells {
        csv.number(cell, 4);
    }
}

fn details(summary: &StressSummary, subject: &str, of_case: fn(&StressCase) -> &Vec<StressDetail>) -> String {
    let has_energy = subject == "train";
    let mut figures = vec!["delay_s", "knock_on_s", "punctuality_3_min"];
    figures.extend(has_energy.then_some("energy_kwh"));
    let mut csv = Csv::new(&format!("{subject},method,timetable,{}", statistic_headings(&figures)));
    for case in &summary.cases {
        for detail in of_case(case) {
            csv.text(&detail.id).text(case.method.name()).text(&case.timetable);
            let always = [detail.delay_s, detail.knock_on_s, detail.punctuality_3_min];
            for statistic in always.into_iter().chain(detail.energy_kwh) {
                add_statistic(&mut csv, Some(statistic));
            }
            csv.end_row();
        }
    }
    csv.finish()
}

fn sweep(summary: &StressSummary) -> String {
    let headings = statistic_headings(&["saving_percent", "punctuality_3_min", "knock_on_s", "energy_kwh"]);
    let mut csv = Csv::new(&format!("buffer_s,draws_without_plan,planned_energy_kwh,{headings}"));
    for case in summary.cases.iter().filter(|case| case.buffer_s.is_some()) {
        csv.number(case.buffer_s, 3).number(case.draws_without_plan as f64, 0);
        csv.number(case.planned_energy_kwh, 4);
        let figures = case.figures.as_ref();
        add_statistic(&mut csv, case.saving_percent);
        add_statistic(&mut csv, figures.map(|figures| figures.punctuality_3_min));
        add_statistic(&mut csv, figures.map(|figures| figures.knock_on_s));
        add_statistic(&mut csv, figures.map(|figures| figures.energy_kwh));
        csv.end_row();
    }
    csv.finish()
}
