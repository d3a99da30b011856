//! Places in a network, and the words for them. On a corridor they are known by chainage, and elsewhere by link.

use super::{BundleId, BundleSpan, LinkSpan, Network};
use crate::model::{SAME_POINT, Span};

/// A point of a bundle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Place {
    pub bundle: BundleId,
    pub chainage: f64,
}

/// A part of a bundle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stretch {
    pub bundle: BundleId,
    pub chainage: Span,
}

/// Some track, as a scenario gives it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Extent {
    /// All tracks of a corridor between two kilometres.
    Chainage(Span),
    /// In ascending order of link, with no link twice.
    Links(Vec<LinkSpan>),
}

impl Extent {
    /// The parts of links that it names.
    pub fn parts(&self) -> &[LinkSpan] {
        match self {
            Self::Chainage(_) => &[],
            Self::Links(parts) => parts,
        }
    }
}

impl From<Place> for Stretch {
    fn from(place: Place) -> Self {
        Self {
            bundle: place.bundle,
            chainage: Span::between(place.chainage, place.chainage),
        }
    }
}

impl Network {
    pub fn whole(&self, bundle: BundleId) -> Stretch {
        Stretch {
            bundle,
            chainage: self.bundle(bundle).chainage,
        }
    }

    /// Parts of links as positions on their bundles, in ascending order of bundle.
    pub fn zone_of(&self, parts: &[LinkSpan]) -> Vec<BundleSpan> {
        let on_bundle = |part: &LinkSpan| {
            let stretch = self.stretch(part.link);
            let span = Span {
                low: part.span.low / stretch,
                high: part.span.high / stretch,
            };
            BundleSpan {
                bundle: self.link(part.link).bundle,
                span,
            }
        };
        let mut zone: Vec<BundleSpan> = parts.iter().map(on_bundle).collect();
        zone.sort_by_key(|part| part.bundle);
        zone.dedup_by_key(|part| part.bundle);
        zone
    }

    /// A zone as parts of all the links that it covers, in ascending order of link.
    pub fn links_of(&self, zone: &[BundleSpan]) -> Vec<LinkSpan> {
        let mut parts = Vec::new();
        for part in zone.iter().filter(|part| part.span.length() > 0.0) {
            for &link in &self.bundle(part.bundle).links {
                let stretch = self.stretch(link);
                let span = Span {
                    low: part.span.low * stretch,
                    high: part.span.high * stretch,
                };
                parts.push(LinkSpan { link, span });
            }
        }
        parts.sort_by_key(|part| part.link);
        parts
    }

    /// The name of a bundle's link, or those of all its links.
    pub fn bundle_name(&self, bundle: BundleId) -> String {
        let names: Vec<&str> = self
            .bundle(bundle)
            .links
            .iter()
            .map(|&link| self.link(link).name.as_str())
            .collect();
        names.join(" or ")
    }

    /// A place as in "it passes …".
    pub fn name_of_place(&self, place: Place) -> String {
        if self.is_corridor {
            format!("km {:.3}", place.chainage / 1e3)
        } else {
            format!("{:.0} m on {}", place.chainage, self.bundle_name(place.bundle))
        }
    }

    /// A place as in "they meet …".
    pub fn at_place(&self, place: Place) -> String {
        let name = self.name_of_place(place);
        if self.is_corridor {
            format!("at {name}, {}", self.on_stretch(place.into()))
        } else {
            format!("at {name}")
        }
    }

    /// A stretch as in "they meet …". On a corridor it is named by the stations around it.
    pub fn on_stretch(&self, stretch: Stretch) -> String {
        if !self.is_corridor {
            return format!("on {}", self.bundle_name(stretch.bundle));
        }
        let stations = &self.stations;
        let last = stations.len() - 1;
        let low = Some(stretch.chainage.low + 2.0 * SAME_POINT);
        let high = Some(stretch.chainage.high - 2.0 * SAME_POINT);
        let before = stations
            .partition_point(|station| station.chainage <= low)
            .clamp(1, last)
            - 1;
        let after = stations
            .partition_point(|station| station.chainage < high)
            .clamp(before + 1, last);
        format!("between {} and {}", stations[before].id, stations[after].id)
    }

    /// An extent as in "the restriction …".
    pub fn over_extent(&self, extent: &Extent) -> String {
        match extent {
            Extent::Chainage(span) => format!("from km {} to {}", span.low / 1e3, span.high / 1e3),
            Extent::Links(parts) => {
                let names: Vec<&str> = parts.iter().map(|part| self.link(part.link).name.as_str()).collect();
                format!("on {}", crate::model::some_of(&names))
            }
        }
    }
}
