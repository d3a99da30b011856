//! A scenario from what a source has, what the user supplies, and what must be assumed.
//!
//! The published day has been run, so whatever is assumed gives way to it: first the vehicles, then the times within
//! their minutes, then the tracks, and last the headway.

use std::sync::Arc;

use jiff::civil::Date;

use super::coupling::merge_coupled;
use super::draft::Draft;
use super::drafting::draft_all;
use super::laying::TrackPlan;
use super::railway::{LineBasis, Railway};
use super::stock::Stock;
use super::tracing::{relaid, traced};
use super::trains::ImportedTrains;
use super::{ImportOptions, extra_tracks, headways, joints, line};
use crate::error::{Error, Result};
use crate::model::{ImportNotes, PublishedTimetable, Route, Rules, Scenario, StationId, Vehicle, limits};
use crate::search::rerouting::settle;
use crate::search::{Context, Timetabled};
use crate::traffic::{DrivenSchedule, Traffic, Trip};
use crate::trajectory::Accuracy;

/// How far `tune` may move a working time, in seconds.
const MAX_SHIFT: f64 = 60.0;
/// The tolerance of the drives that show where trains come close.
const TRACING_TOLERANCE: f64 = 1e-3;

/// What a source has, in whichever format it came.
pub(super) struct SourceContents {
    pub name: Option<String>,
    /// The day of the timetable, for the name of the scenario.
    pub date: Option<Date>,
    pub route: Option<Route>,
    pub vehicles: Vec<Vehicle>,
    pub timetable: PublishedTimetable,
    /// Whether the times are those that passengers are told.
    pub is_advertised: bool,
}

/// What stays the same while the trains of an import are worked out.
pub(super) struct Importer<'a> {
    pub context: &'a Context<'a>,
    pub options: &'a ImportOptions,
    pub railway: Railway,
    pub stock: Stock,
}

pub(super) fn scenario(
    source: SourceContents,
    options: &ImportOptions,
    context: &Context<'_>,
    notes: &mut ImportNotes,
) -> Result<Scenario> {
    context.report("laying out the lines");
    let mut timetable = source.timetable;
    if source.is_advertised {
        timetable.services = merge_coupled(timetable.services, notes);
    }
    let stock = Stock::new(source.vehicles, &timetable.services, options, notes)?;
    let longest_train = stock.vehicles.iter().map(|vehicle| vehicle.length).fold(0.0, f64::max);
    let railway = line::choose(source.route, &timetable, longest_train, options, notes)?;
    let importer = Importer {
        context,
        options,
        railway,
        stock,
    };

    let mut scenario = importer.without_trains();
    scenario.name = scenario_name(source.name, source.date, &importer.railway);
    if timetable.services.is_empty() {
        notes
            .missing
            .push("A timetable: add `trains`. Without one the file serves as --line or --vehicle".into());
    } else {
        importer.add_timetable(&mut scenario, &timetable, source.is_advertised, notes)?;
    }
    importer.stock.keep_needed(&mut scenario, notes);
    if importer.railway.basis == LineBasis::Order {
        for station in scenario
            .corridor_mut()
            .into_iter()
            .flat_map(|corridor| &mut corridor.stations)
        {
            station.position = f64::NAN;
        }
        notes
            .missing
            .push("The distances: give each station its `km`, or import with --line".into());
    }
    Ok(scenario)
}

/// The source's name, or else the two ends of the main line, and then the date.
fn scenario_name(source_name: Option<String>, date: Option<Date>, railway: &Railway) -> String {
    let end_stations = || {
        let stations = &railway.lines.first()?.corridor.stations;
        let others = if railway.lines.len() > 1 {
            " and other lines"
        } else {
            ""
        };
        Some(format!(
            "{} – {}{others}",
            stations.first()?.name,
            stations.last()?.name
        ))
    };
    let parts = [source_name.or_else(end_stations), date.map(|date| date.to_string())];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    parts.join(", ").chars().take(limits::NAME_CHARACTERS).collect()
}

impl Importer<'_> {
    fn without_trains(&self) -> Scenario {
        Scenario::without_trains(
            String::new(),
            self.railway.layout(&TrackPlan::default()),
            self.stock.vehicles.clone(),
        )
    }

    /// A scenario with one train for each draft, however often that runs.
    pub fn specimens(&self, drafts: &[Draft<'_>]) -> Result<Scenario> {
        let mut scenario = self.without_trains();
        scenario.trains = drafts.iter().map(Draft::train).collect();
        let ways: Vec<Vec<StationId>> = drafts.iter().map(Draft::way).collect();
        self.railway.lay(&mut scenario, &ways, &TrackPlan::default())?;
        Ok(scenario)
    }

    fn add_timetable(
        &self,
        scenario: &mut Scenario,
        timetable: &PublishedTimetable,
        is_advertised: bool,
        notes: &mut ImportNotes,
    ) -> Result<()> {
        let mut drafts = draft_all(&timetable.services, &self.railway, &self.stock, self.options, notes)?;
        if !drafts.is_empty() {
            let train_count = drafts.iter().map(|draft| draft.runs.len()).sum();
            let visit_count = drafts.iter().map(|draft| draft.runs.len() * draft.way().len()).sum();
            self.railway.check_size(train_count, visit_count)?;
        }
        let can_be_driven = self.railway.basis != LineBasis::Order && notes.missing.is_empty();
        if can_be_driven {
            self.context.report("fitting the trains to their times");
            drafts = self.fit(drafts, notes)?;
        }
        if drafts.is_empty() {
            return Err(Error::Input(format!(
                "no train runs on this corridor in these hours{}",
                notes.likely_causes()
            )));
        }

        let usual_headway = self
            .stock
            .commonest_preset(&timetable.services)
            .map_or(0.0, |preset| preset.headway);
        let headway = self.options.headway_s.unwrap_or(usual_headway);
        let joints = joints::find(&drafts, &timetable.transfers, &self.railway);
        if can_be_driven {
            self.context
                .report("choosing working times within the published minutes");
            self.choose_working_times(&mut drafts, &joints, headway)?;
        }
        let mut trains = ImportedTrains::new(&drafts);
        let keeps_departures = is_advertised && !self.options.allow_earlier;
        if keeps_departures {
            trains.keep_all_departures();
        }
        scenario.connections = trains.connect(&joints, MAX_SHIFT, notes);
        scenario.trains = trains.trains;
        scenario.rules = Rules {
            headway,
            departure_step: Some(1.0),
            max_shift: Some(MAX_SHIFT),
            ..Rules::default()
        };
        if can_be_driven {
            self.context.report("keeping the trains apart");
            self.keep_apart(scenario, &trains.ways, notes)?;
        }
        headways::note(scenario, notes);
        note_times(&drafts, keeps_departures, notes);
        Ok(())
    }

    /// Lets the tracks and the headway give way, as far as they are assumed. Warns of any conflicts that are left.
    fn keep_apart(&self, scenario: &mut Scenario, ways: &[Vec<StationId>], notes: &mut ImportNotes) -> Result<()> {
        self.railway.lay(scenario, ways, &TrackPlan::default())?;
        let mut driven = DrivenSchedule::from(self.drive(scenario)?);
        if self.railway.basis == LineBasis::DistancesAlone {
            let headway = std::mem::take(&mut scenario.rules.headway);
            extra_tracks::add_tracks(scenario, &self.railway, ways, &driven.trips, notes)?;
            scenario.rules.headway = headway;
            driven = relaid(&Traffic::new(scenario), &driven.trips);
        }
        if self.options.headway_s.is_none() {
            let traffic = Traffic::new(scenario);
            scenario.short_headways = headways::short_headways(&traffic, &traced(&traffic, &driven));
        }
        let traffic = Traffic::new(scenario);
        if let conflicts @ [first, ..] = &traffic.conflicts(&traced(&traffic, &driven))[..] {
            notes.warnings.push(format!(
                "The timetable has conflicts on this line ({} in all), such as: {}. \
                 `tune` repairs what it can; for the rest, correct the tracks or the headway",
                conflicts.len(),
                first.description
            ));
        }
        Ok(())
    }

    /// Drives the trains as timetabled. One whose route is open is left on that which it then takes.
    fn drive(&self, scenario: &mut Scenario) -> Result<Vec<Trip>> {
        let unsettled = scenario.clone();
        let fleet = self.context.fleet(&unsettled).with_accuracy(Accuracy {
            tolerance: TRACING_TOLERANCE,
            ..self.context.accuracy.clone()
        });
        if self.railway.basis != LineBasis::DistancesAlone {
            let settled = settle(self.context, &fleet, &unsettled);
            for (train, settled) in scenario.trains.iter_mut().zip(&settled.scenario.trains) {
                train.route = Arc::clone(&settled.route);
            }
        }
        Timetabled {
            traffic: &Traffic::new(scenario),
            fleet: &fleet,
        }
        .drive()
    }
}

fn note_times(drafts: &[Draft<'_>], keeps_departures: bool, notes: &mut ImportNotes) {
    if drafts.iter().any(|draft| draft.service.rounding > 1.0) {
        notes.assumed.push(
            "A published minute or half minute stands for any time within it. The working times are those within it that take \
             least energy, and a saving is measured against them"
                .into(),
        );
    }
    let limit = if keeps_departures {
        ", but no departure to before its published time (--allow-earlier)"
    } else {
        ""
    };
    notes.assumed.push(format!(
        "`tune` may move a time on the way by {MAX_SHIFT} s, in whole seconds{limit}"
    ));
}
