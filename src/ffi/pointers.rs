//! Reading a caller's pointers. Null is an error, and never followed.

use std::ffi::{CStr, CString, c_char};
use std::mem::MaybeUninit;
use std::path::PathBuf;

use crate::error::{Error, Result};

pub(super) fn required<T>(given: Option<T>, what: &str) -> Result<T> {
    given.ok_or_else(|| Error::parameter(format!("{what} must not be a null pointer")))
}

/// Makes a result only if there is somewhere to put it.
pub(super) fn give<T>(out: Option<&mut MaybeUninit<T>>, make: impl FnOnce() -> Result<T>) -> Result<()> {
    required(out, "the place for the result")?.write(make()?);
    Ok(())
}

/// # Safety
/// Unless it is null, `pointer` leads to `length` values, which stay unchanged for `'a`.
pub(super) unsafe fn slice<'a, T>(pointer: *const T, length: usize, what: &str) -> Result<&'a [T]> {
    if length == 0 {
        return Ok(&[]);
    }
    required((!pointer.is_null()).then_some(()), what)?;
    if !pointer.is_aligned() || std::alloc::Layout::array::<T>(length).is_err() {
        return Err(Error::parameter(format!("{what} must be aligned, and of a length that fits in memory")));
    }
    // SAFETY: null, alignment and size are checked above, and the caller vouches for the values.
    Ok(unsafe { std::slice::from_raw_parts(pointer, length) })
}

/// # Safety
/// Unless it is null, `pointer` leads to bytes that end in a zero, and stay unchanged for `'a`.
unsafe fn bytes<'a>(pointer: *const c_char, what: &str) -> Result<&'a [u8]> {
    // SAFETY: it is not null, and the caller vouches for the rest.
    required((!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) }.to_bytes()), what)
}

/// # Safety
/// `pointer` is null or a C string.
pub(super) unsafe fn text(pointer: *const c_char, what: &str) -> Result<String> {
    // SAFETY: it is a C string, which is copied at once.
    Ok(String::from_utf8_lossy(unsafe { bytes(pointer, what) }?).into_owned())
}

/// A file's name: on Unix the system's own bytes, which need not be UTF-8.
///
/// # Safety
/// `pointer` is null or a C string.
pub(super) unsafe fn path(pointer: *const c_char) -> Result<PathBuf> {
    // SAFETY: it is a C string, which is copied at once.
    let name = unsafe { bytes(pointer, "a path") }?;
    #[cfg(unix)]
    let name = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name);
    #[cfg(not(unix))]
    let name = str::from_utf8(name).map_err(|_| Error::parameter("on this system a path must be in UTF-8"))?;
    Ok(name.into())
}

/// # Safety
/// Unless it is null, `list` leads to `count` pointers, each null or a C string.
pub(super) unsafe fn paths(list: *const *const c_char, count: usize) -> Result<Vec<PathBuf>> {
    // SAFETY: the caller vouches for the list and for its strings.
    unsafe { slice(list, count, "paths")?.iter().map(|&name| path(name)).collect() }
}

pub(super) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}
