//! How a call ends, and which version answers it.

use std::cell::RefCell;
use std::ffi::{CString, c_char};

use super::debts;
use super::pointers::c_string;
use crate::error::{Error, ErrorKind, Result, guarded};

/// The version of this interface. It rises with any change that would break a compiled caller.
pub const BAROTRACE_ABI_VERSION: u32 = 1;

/// How a call ended. After any status but `BAROTRACE_STATUS_OK`, `barotrace_message` has the cause and the remedy.
#[repr(u32)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BarotraceStatus {
    Ok = 0,
    /// A parameter or an argument is unknown, missing or out of range.
    Parameter = 1,
    /// The data cannot be used for what was asked.
    Input = 2,
    /// A file cannot be read or written.
    File = 3,
    /// A solver failed.
    Solver = 4,
    /// The caller asked to stop.
    Cancelled = 5,
    /// A fault in barotrace itself.
    Internal = 6,
}

impl From<ErrorKind> for BarotraceStatus {
    fn from(kind: ErrorKind) -> Self {
        match kind {
            ErrorKind::Parameter => Self::Parameter,
            ErrorKind::Input => Self::Input,
            ErrorKind::File => Self::File,
            ErrorKind::Solver => Self::Solver,
            ErrorKind::Cancelled => Self::Cancelled,
            ErrorKind::Internal => Self::Internal,
        }
    }
}

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
}

/// The body of every entry that does any work: no panic gets out, and a failure leaves its message.
pub(super) fn entry(body: impl FnOnce() -> Result<()>) -> BarotraceStatus {
    let outcome = guarded(body);
    debts::settle();
    outcome.map_or_else(
        |error| {
            // A host may free a handle while its thread ends, when there is nowhere to keep a message.
            MESSAGE.try_with(|message| message.replace(c_string(&error.to_string()))).ok();
            error.kind().into()
        },
        |()| BarotraceStatus::Ok,
    )
}

/// The body of an entry that frees something.
pub(super) fn free<T>(owned: T) {
    entry(|| {
        drop(owned);
        Ok(())
    });
}

/// The release of the library, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn barotrace_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Refuses a caller that was made for another version of this interface. Pass `BAROTRACE_ABI_VERSION`, before any
/// other call. This function, `barotrace_version` and `barotrace_message` are the same in every version.
#[unsafe(no_mangle)]
pub extern "C" fn barotrace_check_abi(version: u32) -> BarotraceStatus {
    entry(|| match version {
        BAROTRACE_ABI_VERSION => Ok(()),
        _ => Err(Error::parameter(format!(
            "the barotrace library {} has ABI version {BAROTRACE_ABI_VERSION}, but its caller was made for version \
             {version}: install the library and the plugin or package from the same release",
            env!("CARGO_PKG_VERSION")
        ))),
    })
}

/// The message of this thread's last failure. It lasts until the next one.
#[unsafe(no_mangle)]
pub extern "C" fn barotrace_message() -> *const c_char {
    MESSAGE.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}
