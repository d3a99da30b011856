//! Cuts the profile of one link out of the tables of a line.

use crate::model::{Direction, Line, Profile, Signal, Span, StepRow, Steps, Tunnel};

pub(super) struct ProfileCutter<'a> {
    line: &'a Line,
    /// By direction, with the restrictions.
    speed_limits: [Steps<f64>; 2],
    /// How far a profile reaches beyond its link.
    overhang: f64,
}

impl<'a> ProfileCutter<'a> {
    pub fn new(line: &'a Line, longest_train: f64) -> Self {
        Self {
            line,
            speed_limits: Direction::BOTH.map(|direction| line.limits(direction)),
            overhang: longest_train + 1.0,
        }
    }

    /// The profile of a track of this `length` along a span of chainage.
    ///
    /// A track that is longer than its chainage joins the same two heights, so its gradients are gentler.
    pub fn cut(&self, span: Span, length: f64, top_speed: f64) -> Profile {
        let stretch = length / span.length();
        let overhang = self.overhang / stretch.min(1.0);
        let reach = Span {
            low: span.low - overhang,
            high: span.high + overhang,
        };
        let offset = |chainage: f64| (chainage - span.low) * stretch;
        let offsets = |zone: Span| Span {
            low: offset(zone.low),
            high: offset(zone.high),
        };

        let tunnels = self.line.tunnels.iter().filter(|tunnel| tunnel.span.overlaps(span));
        let neutral_sections = self.line.neutral_sections.iter().filter(|zone| zone.overlaps(span));
        let signals = |signals: &Vec<Signal>| {
            let first = signals.partition_point(|signal| signal.offset < span.low);
            let end = signals.partition_point(|signal| signal.offset <= span.high);
            let on_link = |signal: &Signal| Signal {
                offset: offset(signal.offset),
                ..*signal
            };
            signals[first..end].iter().map(on_link).collect()
        };
        let speed_limits = |limits: &Steps<f64>| rows_within(limits, reach, offset, |speed| speed.min(top_speed));
        Profile {
            speed_limits: self.speed_limits.each_ref().map(speed_limits),
            top_speed,
            gradients: rows_within(&self.line.gradients, reach, offset, |gradient| gradient / stretch),
            curves: rows_within(&self.line.curves, reach, offset, |curve| curve),
            tunnels: tunnels
                .map(|tunnel| Tunnel {
                    span: offsets(tunnel.span),
                    ..*tunnel
                })
                .collect(),
            neutral_sections: neutral_sections.copied().map(offsets).collect(),
            signals: self.line.signals.each_ref().map(signals),
            averages_gradient: self.line.averages_gradient,
        }
    }
}

impl Profile {
    /// The profile of a link whose tables were read as those of a line, from 0 to its `length`.
    pub fn of_whole(line: &Line, length: f64) -> Self {
        let span = Span { low: 0.0, high: length };
        let mut profile = ProfileCutter::new(line, 0.0).cut(span, length, f64::INFINITY);
        profile.speed_limits = profile.speed_limits.map(|limits| limits.within(span));
        profile.gradients = profile.gradients.within(span);
        profile
    }
}

/// The rows that hold within a span, and the next one, at which a transition curve would end.
fn rows_within<T: Copy>(table: &Steps<T>, span: Span, offset: impl Fn(f64) -> f64, value: impl Fn(T) -> T) -> Steps<T> {
    let end = table.rows().len().min(table.index(span.high) + 2);
    let rows = &table.rows()[table.index(span.low)..end];
    let moved = rows.iter().map(|row| StepRow {
        from: offset(row.from),
        value: value(row.value),
    });
    Steps::new(moved.collect(), rows[0].value)
}
