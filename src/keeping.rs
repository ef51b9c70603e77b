//! Values that threads share. None is made under a lock: a parallel loop could take up another frame that waits for it.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use crate::error::Result;

/// Locks what a panic elsewhere cannot have left half changed.
pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The value in a cell, which is made if there is none.
pub(crate) fn kept<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = make();
        cell.get_or_init(|| value)
    })
}

/// The value last made.
pub(crate) struct Memo<T>(Mutex<Option<Arc<T>>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> Memo<T> {
    pub fn get_or_make(&self, applies: impl FnOnce(&T) -> bool, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let last = locked(&self.0).clone();
        if let Some(last) = last.filter(|last| applies(last)) {
            return Ok(last);
        }
        let value = Arc::new(make()?);
        *locked(&self.0) = Some(value.clone());
        Ok(value)
    }
}
