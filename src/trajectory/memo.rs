//! Results that are worked out once, whichever thread asks first.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use crate::model::Window;

/// A value must depend on its key alone, or results would depend on the order in which threads ask.
pub(crate) struct Memo<K, V> {
    slots: Mutex<HashMap<K, Arc<OnceLock<V>>>>,
}

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self {
            slots: Mutex::default(),
        }
    }
}

impl<K: Hash + Eq + Clone, V: Clone> Memo<K, V> {
    fn slots(&self) -> MutexGuard<'_, HashMap<K, Arc<OnceLock<V>>>> {
        self.slots.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, key: K, compute: impl FnOnce() -> V) -> V {
        let slot = Arc::clone(self.slots().entry(key).or_default());
        slot.get_or_init(compute).clone()
    }

    /// The value, if it has been worked out already.
    pub fn known(&self, key: &K) -> Option<V> {
        self.slots().get(key)?.get().cloned()
    }

    /// Every key whose value is known, with that value, in no order.
    pub fn all(&self) -> Vec<(K, V)> {
        let slots = self.slots();
        slots
            .iter()
            .filter_map(|(key, slot)| Some((key.clone(), slot.get()?.clone())))
            .collect()
    }
}

/// A time in whole microseconds, as part of a key. Infinities stay infinite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Ticks(i64);

impl Ticks {
    pub fn new(seconds: f64) -> Self {
        Self((seconds * 1e6).round() as i64)
    }

    pub fn seconds(self) -> f64 {
        match self.0 {
            i64::MAX => f64::INFINITY,
            i64::MIN => f64::NEG_INFINITY,
            ticks => ticks as f64 / 1e6,
        }
    }
}

/// A window as part of a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TickWindow {
    pub low: Ticks,
    pub high: Ticks,
}

impl TickWindow {
    pub fn new(window: Window) -> Self {
        Self {
            low: Ticks::new(window.low),
            high: Ticks::new(window.high),
        }
    }

    pub fn seconds(self) -> Window {
        Window::new(self.low.seconds(), self.high.seconds())
    }
}
