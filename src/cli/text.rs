//! Tables and lists for the terminal.

use comfy_table::{CellAlignment, presets};
use railglide::{Conflict, Summary};

/// A longer table is cut here. The files have it all.
pub const MOST_ROWS: usize = 12;

/// The same for a list that stands beside others.
pub const FEW_ROWS: usize = 5;

/// A table without borders, whose columns of names are set left and those of numbers right.
pub struct TextTable {
    name_columns: usize,
    header: Vec<String>,
    rows: Vec<Vec<String>>,
    total: Option<Vec<String>>,
}

impl TextTable {
    /// The columns of names come first.
    pub fn new(name_titles: &[&str], number_titles: &[&str]) -> Self {
        Self {
            name_columns: name_titles.len(),
            header: name_titles
                .iter()
                .chain(number_titles)
                .map(|&title| title.to_owned())
                .collect(),
            rows: Vec::new(),
            total: None,
        }
    }

    /// Cells that are missing at the end of a row are empty.
    pub fn add(&mut self, row: Vec<String>) {
        self.rows.push(row);
    }

    /// Sets a last row, which shows even if the table is cut.
    pub fn set_total(&mut self, row: Vec<String>) {
        self.total = Some(row);
    }

    /// The table after an empty line, or nothing if it has neither rows nor a total.
    pub fn text(&self) -> String {
        if self.rows.is_empty() && self.total.is_none() {
            return String::new();
        }
        let mut table = comfy_table::Table::new();
        table.load_style(presets::NOTHING);
        let shown = [&self.header]
            .into_iter()
            .chain(self.rows.iter().take(MOST_ROWS))
            .chain(&self.total);
        for row in shown {
            // A control character in a name would break the row.
            table.add_row(row.iter().map(|cell| cell.replace(char::is_control, " ")));
        }
        for (index, column) in table.column_iter_mut().enumerate() {
            column.set_padding((2, 0));
            if index >= self.name_columns {
                column.set_cell_alignment(CellAlignment::Right);
            }
        }
        let mut lines: Vec<String> = table.lines().map(|line| line.trim_end().to_owned()).collect();
        if self.rows.len() > MOST_ROWS {
            lines.insert(1 + MOST_ROWS, omission(self.rows.len() - MOST_ROWS));
        }
        format!("\n{}\n", lines.join("\n"))
    }
}

fn omission(count: usize) -> String {
    format!("  … and {count} more, in the result files")
}

/// At most so many items under a title, or nothing if there are none.
pub fn list(title: &str, items: impl ExactSizeIterator<Item = impl AsRef<str>>, most: usize) -> String {
    let count = items.len();
    if count == 0 {
        return String::new();
    }
    let mut text = format!("\n{title}:\n");
    for item in items.take(most) {
        text += &format!("  {}\n", item.as_ref());
    }
    if count > most {
        text += &format!("{}\n", omission(count - most));
    }
    text
}

pub fn conflict_list(title: &str, conflicts: &[Conflict], most: usize) -> String {
    list(title, conflicts.iter().map(|conflict| &conflict.description), most)
}

pub fn repaired_conflicts(summary: &Summary) -> String {
    conflict_list(
        "Conflicts as timetabled, now repaired",
        &summary.conflicts_before,
        FEW_ROWS,
    )
}

pub fn moved_meets(summary: &Summary, most: usize) -> String {
    list(
        "Meets that moved",
        summary.moved_meets.iter().map(|meet| &meet.description),
        most,
    )
}

/// The trains that were sent another way, and the routes that the bound holds for.
pub fn routes(summary: &Summary) -> String {
    let Some(routes) = &summary.routes else {
        return String::new();
    };
    let mut text = list(
        "Sent another way",
        routes.rerouted.iter().map(|rerouting| &rerouting.description),
        FEW_ROWS,
    );
    if summary.gap.is_some() && routes.trains_with_choice > 0 {
        let trains = if routes.trains_with_choice == 1 {
            "train"
        } else {
            "trains"
        };
        text += &format!(
            "\nThe bound holds over {} routes, among which {} {trains} had a choice.",
            routes.routes_considered, routes.trains_with_choice
        );
        if let Some(bound) = routes.bound_on_routes_taken {
            // Adding zero turns a negative zero into a plain one.
            text += &format!(
                " For the routes taken it is {:.1}.",
                (10.0 * bound).round() / 10.0 + 0.0
            );
        }
    } else if summary.gap.is_some() && !routes.considered_all {
        text += "\nThe bound holds for the routes taken.";
    }
    text
}

/// The power balance, unless the job has shown that already.
pub fn supply(summary: &Summary) -> String {
    let Some(supply) = summary.supply.as_ref().filter(|_| summary.align.is_none()) else {
        return String::new();
    };
    let mut table = TextTable::new(
        &["From the supply"],
        &["Drawn kWh", "Reused kWh", "Wasted kWh", "Peak kW"],
    );
    for (name, balance) in [("As timetabled", supply.baseline), ("This plan", Some(supply.balance))] {
        let Some(balance) = balance else { continue };
        let energies = [balance.drawn_kwh, balance.reused_kwh, balance.wasted_kwh].map(|kwh| format!("{kwh:.1}"));
        table.add([&[name.to_owned()], &energies[..], &[format!("{:.0}", balance.peak_kw)]].concat());
    }
    table.text()
}

/// A time of day to the second. Hours run past 24.
pub fn clock(time: f64) -> String {
    let seconds = time.round() as u64;
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// How much less `after` is than `before`, in percent. The text is empty if there was nothing to save on.
pub fn saving(before: f64, after: f64) -> String {
    if before > 0.0 {
        // Adding zero turns −0 into 0.
        format!("{:.1}%", (1000.0 * (1.0 - after / before)).round() / 10.0 + 0.0)
    } else {
        String::new()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_letters_line_up() {
        let mut table = TextTable::new(&["Train"], &["kWh"]);
        table.add(vec!["東京駅".into(), "1.5".into()]);
        table.add(vec!["Łódź".into(), "12.5".into()]);
        assert_eq!(table.text(), "\n  Train    kWh\n  東京駅   1.5\n  Łódź    12.5\n");
    }

    #[test]
    fn a_long_table_is_cut_before_its_total() {
        let mut table = TextTable::new(&["Train"], &[]);
        for _ in 0..MOST_ROWS + 2 {
            table.add(vec!["T".into()]);
        }
        table.set_total(vec!["Total".into()]);
        assert!(
            table
                .text()
                .ends_with("  T\n  … and 2 more, in the result files\n  Total\n")
        );
    }
}
