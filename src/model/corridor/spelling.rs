//! Writes into a corridor's links what a corridor leaves unsaid, so that they mean the same in any network.

use crate::model::{Direction, Network, Platform, SAME_POINT, Signal};

impl Network {
    /// Gives each halt a track on every running line, named as that link. With `has_blocks`, also puts signals just
    /// where a corridor's blocks end: at both ends of each link, and nowhere else on a station track.
    pub fn spelled_out(&self, has_blocks: bool) -> Self {
        let mut network = self.clone();
        if !self.is_corridor {
            return network;
        }
        for bundle in &self.bundles {
            let points = bundle.stopping_points[Direction::Increasing as usize].iter();
            for halt in points.filter(|point| bundle.station != Some(point.station)) {
                let platform = |&link| Platform {
                    id: self.link(link).name.clone(),
                    link,
                    offsets: [halt.position * self.stretch(link); 2],
                };
                network.stations[halt.station.0]
                    .tracks
                    .extend(bundle.links.iter().map(platform));
            }
        }
        for link in network.links.iter_mut().filter(|_| has_blocks) {
            let inside = SAME_POINT..link.length - SAME_POINT;
            for signals in &mut link.profile.signals {
                signals.retain(|signal| !link.holds_one_train && inside.contains(&signal.offset));
                signals.insert(0, Signal::at(0.0));
                signals.push(Signal::at(link.length));
            }
        }
        network
    }
}
