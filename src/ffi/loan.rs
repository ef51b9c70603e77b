//! Numbers that cross the interface without a copy.

use std::ffi::c_void;

use super::debts::{Debt, fall_due};
use super::pointers;
use super::status::free;
use crate::data::Buffer;
use crate::error::Result;

/// Read-only numbers, and the way to give them back. Whoever receives a buffer calls `release(owner)` once.
///
/// The library borrows a buffer that has a `release`, and copies one that has none. It calls `release` during some
/// later call, on the caller's thread and never on one of its own.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct BarotraceBuffer {
    pub values: *const f64,
    pub length: usize,
    pub owner: *mut c_void,
    pub release: Option<unsafe extern "C" fn(owner: *mut c_void)>,
}

/// A host's buffer, which falls due when it is dropped.
pub(super) struct Loan(BarotraceBuffer);

// SAFETY: the numbers are only read, and `release` is left to a host's thread.
unsafe impl Send for Loan {}
// SAFETY: a shared loan only reads numbers that do not change.
unsafe impl Sync for Loan {}

impl Loan {
    /// # Safety
    /// `values` is null or leads to `length` numbers. They stay unchanged until `release(owner)`, which may be called
    /// once; with no `release`, for as long as the loan lasts.
    pub unsafe fn new(buffer: BarotraceBuffer) -> Self {
        Self(buffer)
    }

    fn values(&self) -> Result<&[f64]> {
        // SAFETY: `new` was promised these numbers while the loan lasts.
        unsafe { pointers::slice(self.0.values, self.0.length, "an array's values") }
    }

    pub fn into_buffer(self) -> Result<Buffer> {
        let values = self.values()?;
        Ok(if self.0.release.is_none() || values.is_empty() { values.to_vec().into() } else { Buffer::new(self) })
    }
}

impl AsRef<[f64]> for Loan {
    fn as_ref(&self) -> &[f64] {
        // SAFETY: only `into_buffer` shares a loan, once `values` has checked the pointer.
        unsafe { std::slice::from_raw_parts(self.0.values, self.0.length) }
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        if let Some(release) = self.0.release {
            // SAFETY: `new` was promised one call, and the loan was the only reader.
            unsafe { fall_due(Debt { owner: self.0.owner, release }) };
        }
    }
}

/// Shares a buffer with the host until it calls `release`.
pub(super) fn lend(buffer: &Buffer) -> BarotraceBuffer {
    /// # Safety
    /// `owner` is the one that came with this function, and is given back once.
    unsafe extern "C" fn release(owner: *mut c_void) {
        // SAFETY: it is the box that is made below.
        free(unsafe { Box::from_raw(owner.cast::<Buffer>()) });
    }
    let owner = Box::into_raw(Box::new(buffer.clone())).cast();
    BarotraceBuffer { values: buffer.as_ptr(), length: buffer.len(), owner, release: Some(release) }
}
