//! Buffers that the library has finished with. They wait here, as hosts such as VTK must not be called from our threads.

use std::ffi::c_void;
use std::sync::Mutex;

use crate::keeping::locked;

/// The duty to call a host's `release(owner)` once.
pub(super) struct Debt {
    pub owner: *mut c_void,
    pub release: unsafe extern "C" fn(*mut c_void),
}

// SAFETY: `owner` is never followed, and is only handed back on a host's thread.
unsafe impl Send for Debt {}

static DUE: Mutex<Vec<Debt>> = Mutex::new(Vec::new());

/// # Safety
/// `release(owner)` may be called once, and nothing reads the buffer any more.
pub(super) unsafe fn fall_due(debt: Debt) {
    locked(&DUE).push(debt);
}

/// Releases what is due. For a host's thread.
pub(super) fn settle() {
    let due = std::mem::take(&mut *locked(&DUE));
    for Debt { owner, release } in due {
        // SAFETY: `fall_due` was promised one call, and the debt has left the list.
        unsafe { release(owner) };
    }
}
