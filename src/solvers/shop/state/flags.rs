//! A set of indices that says what has to be looked at again.

/// A set of indices below some size. Adding and removing one take constant time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Flags {
    is_set: Vec<bool>,
    list: Vec<usize>,
}

impl Flags {
    pub fn new(size: usize) -> Self {
        Self {
            is_set: vec![false; size],
            list: Vec::new(),
        }
    }

    pub fn set(&mut self, index: usize) {
        if !self.is_set[index] {
            self.is_set[index] = true;
            self.list.push(index);
        }
    }

    /// Removes the index that was added last.
    pub fn pop(&mut self) -> Option<usize> {
        let index = self.list.pop()?;
        self.is_set[index] = false;
        Some(index)
    }
}
