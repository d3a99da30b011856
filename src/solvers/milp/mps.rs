//! Writes a MILP in free MPS format, for other solvers to read.

use std::fmt::{self, Display, Formatter};

use super::{Milp, RowData};

impl Milp {
    /// The model in free MPS format, under comment lines.
    pub fn to_mps(&self, comments: &str) -> String {
        MpsFile { milp: self, comments }.to_string()
    }
}

impl RowData {
    /// Whether the row is an equation, or is bounded from below, or only from above.
    fn sense(&self) -> char {
        if self.window.width() == 0.0 {
            'E'
        } else if self.window.low.is_finite() {
            'G'
        } else {
            'L'
        }
    }
}

struct MpsFile<'a> {
    milp: &'a Milp,
    comments: &'a str,
}

impl Display for MpsFile<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        for comment in self.comments.lines() {
            writeln!(out, "* {comment}")?;
        }
        writeln!(out, "NAME railglide\nROWS\n N energy")?;
        for (index, row) in self.milp.rows.iter().enumerate() {
            writeln!(out, " {} {}", row.sense(), self.row_name(index))?;
        }
        self.write_columns(out)?;
        self.write_row_windows(out)?;
        self.write_column_windows(out)?;
        writeln!(out, "ENDATA")
    }
}

impl MpsFile<'_> {
    fn row_name(&self, row: usize) -> String {
        format!("{}_{row}", self.milp.rows[row].kind)
    }

    fn write_columns(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let mut entries_by_column = vec![Vec::new(); self.milp.columns.len()];
        for (index, row) in self.milp.rows.iter().enumerate() {
            for &(column, factor) in &row.terms {
                entries_by_column[column.0].push((index, factor));
            }
        }
        writeln!(out, "COLUMNS")?;
        for (column, entries) in self.milp.columns.iter().zip(entries_by_column) {
            if column.is_whole {
                writeln!(out, " marker 'MARKER' 'INTORG'")?;
            }
            writeln!(out, " {} energy {}", column.name, column.cost)?;
            for (row, factor) in entries {
                writeln!(out, " {} {} {factor}", column.name, self.row_name(row))?;
            }
            if column.is_whole {
                writeln!(out, " marker 'MARKER' 'INTEND'")?;
            }
        }
        Ok(())
    }

    fn write_row_windows(&self, out: &mut Formatter<'_>) -> fmt::Result {
        writeln!(out, "RHS")?;
        for (index, row) in self.milp.rows.iter().enumerate() {
            let side = if row.sense() == 'L' {
                row.window.high
            } else {
                row.window.low
            };
            writeln!(out, " rhs {} {side}", self.row_name(index))?;
        }
        writeln!(out, "RANGES")?;
        for (index, row) in self.milp.rows.iter().enumerate() {
            if row.sense() == 'G' && row.window.high.is_finite() {
                writeln!(out, " range {} {}", self.row_name(index), row.window.width())?;
            }
        }
        Ok(())
    }

    fn write_column_windows(&self, out: &mut Formatter<'_>) -> fmt::Result {
        writeln!(out, "BOUNDS")?;
        for column in &self.milp.columns {
            let name = &column.name;
            if column.window.low.is_finite() {
                writeln!(out, " LO bound {name} {}", column.window.low)?;
            } else {
                writeln!(out, " MI bound {name}")?;
            }
            if column.window.high.is_finite() {
                writeln!(out, " UP bound {name} {}", column.window.high)?;
            } else {
                writeln!(out, " PL bound {name}")?;
            }
        }
        Ok(())
    }
}
