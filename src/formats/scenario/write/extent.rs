//! Writes the track that a closure, a temporary restriction or a feeding section covers.

use super::pairs::{Pairs, quoted};
use crate::model::{Extent, LinkSpan, Network};

impl Pairs {
    pub fn extent(self, extent: &Extent, network: &Network) -> Self {
        match extent {
            Extent::Chainage(span) => self.span(*span),
            Extent::Links(parts) => self.links(parts, network),
        }
    }

    /// Adds `links`, in which a whole link stands by its name alone.
    pub fn links(self, parts: &[LinkSpan], network: &Network) -> Self {
        let item = |part: &LinkSpan| {
            let link = network.link(part.link);
            if part.span == link.span() {
                return quoted(&link.name);
            }
            let table = Self::new().text("link", link.name.as_str());
            table
                .unless("from_m", part.span.low, 0.0)
                .unless("to_m", part.span.high, link.length)
                .inline()
        };
        self.list("links", parts.iter().map(item))
    }
}
