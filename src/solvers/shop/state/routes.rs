//! The routes that the decisions leave open.

use super::{ShopState, Undo, fine_length};

impl ShopState<'_> {
    /// Whether every open route has this open edge.
    pub fn is_forced(&self, edge: usize) -> bool {
        self.rivals(edge).next().is_none()
    }

    /// An edge that is taken, though the time of its end is that of a faster way there.
    pub fn kink(&self) -> Option<usize> {
        let forked = self.shop.jobs.iter().filter(|job| job.has_forks());
        let mut edges = forked.flat_map(|job| job.edges.clone());
        edges.find(|&edge| self.is_taken[edge] && self.shortfall(self.shop.edges[edge]) > 0)
    }

    /// The other open edges that a route could have in place of this one.
    ///
    /// Steps are in topological order, so each route has exactly one edge that leads past the start of this one.
    fn rivals(&self, edge: usize) -> impl Iterator<Item = usize> {
        let shop = self.shop;
        let start = shop.edges[edge].from;
        let job = shop.job_at(start);
        let candidates = if job.has_forks() {
            shop.steps[start].first_across..job.edges.end
        } else {
            0..0
        };
        candidates
            .take_while(move |&other| shop.edges[other].from <= start)
            .filter(move |&other| other != edge && self.is_open[other] && shop.edges[other].to > start)
    }

    /// Puts an edge on every route of its train. Says whether that can hold.
    pub(super) fn take(&mut self, edge: usize) -> bool {
        if !self.is_open[edge] {
            return false;
        }
        let rivals: Vec<usize> = self.rivals(edge).collect();
        rivals.is_empty() || self.close(self.shop.train_on(edge), rivals)
    }

    /// Keeps a train off a resource. Says whether that can hold.
    pub(super) fn shun(&mut self, train: usize, resource: usize) -> bool {
        let shop = self.shop;
        let claims = shop.jobs[train].claims.iter().map(|&claim| &shop.claims[claim]);
        let on_resource = claims.filter(|claim| claim.resource == resource);
        self.close(train, on_resource.map(|claim| claim.edge).collect())
    }

    /// Closes some of a train's edges, and those that are then on no route. Says whether a route is left in time.
    pub(super) fn close(&mut self, train: usize, mut closing: Vec<usize>) -> bool {
        let shop = self.shop;
        let mut ends = Vec::new();
        while let Some(edge) = closing.pop() {
            if !self.is_open[edge] {
                continue;
            }
            self.is_open[edge] = false;
            self.trail.push(Undo::Reopen { edge });
            ends.push(shop.edges[edge].to);
            let start = &shop.steps[shop.edges[edge].from];
            if !self.is_any_open(&start.edges_out) {
                closing.extend(&start.edges_in);
            }
            let end = &shop.steps[shop.edges[edge].to];
            if !self.is_any_open(&end.edges_in) {
                closing.extend(&end.edges_out);
            }
        }
        ends.sort_unstable();
        let entry = &shop.steps[shop.jobs[train].steps.start];
        self.is_any_open(&entry.edges_out) && self.settle(train, ends)
    }

    fn is_any_open(&self, edges: &[usize]) -> bool {
        edges.iter().any(|&edge| self.is_open[edge])
    }

    /// Brings some steps of a train in line with its open edges. Says whether they are in time.
    pub(super) fn settle(&mut self, train: usize, steps: impl IntoIterator<Item = usize>) -> bool {
        self.stale.set(train);
        let has_forks = self.shop.jobs[train].has_forks();
        for step in steps {
            self.work += 4;
            if let Some(time) = self.arrival(step)
                && !self.raise(step, time, None)
            {
                return false;
            }
            if !has_forks && self.time(step) > self.shop.steps[step].latest {
                return false;
            }
        }
        true
    }

    /// The earliest that a train gets to a step by an open edge, in fine time.
    pub(super) fn arrival(&self, step: usize) -> Option<i64> {
        let edges = self.shop.steps[step].edges_in.iter();
        let open = edges
            .filter(|&&edge| self.is_open[edge])
            .map(|&edge| self.shop.edges[edge]);
        open.map(|edge| self.times[edge.from] + fine_length(edge)).min()
    }
}
