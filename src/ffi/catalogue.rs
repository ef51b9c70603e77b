//! The filters' declarations as JSON, from which the plugins, the Python functions and the reference are made.

use std::ffi::{CString, c_char};
use std::sync::LazyLock;

use serde::Serialize;

use super::pointers::c_string;
use super::stage;
use crate::error::guarded;
use crate::filters::declaration::Filter;
use crate::filters::parameter::Parameter;
use crate::filters::{FILTERS, reading};

#[derive(Serialize)]
struct Entry {
    #[serde(flatten)]
    filter: &'static Filter,
    parameters: Vec<Parameter>,
}

/// The declarations of the reader and of every filter, as JSON. The text lasts as long as the library.
#[unsafe(no_mangle)]
pub extern "C" fn barotrace_catalogue() -> *const c_char {
    static TEXT: LazyLock<CString> = LazyLock::new(|| {
        let entry = |filter: &'static Filter| Entry {
            filter,
            parameters: filter.all_parameters().map(|it| filter.own(it)).collect(),
        };
        let catalogue = serde_json::json!({
            "extensions": crate::io::EXTENSIONS,
            "reader": reading::PARAMETERS,
            "stage": stage::PARAMETERS,
            "filters": FILTERS.iter().copied().map(entry).collect::<Vec<_>>(),
        });
        c_string(&catalogue.to_string())
    });
    guarded(|| Ok(TEXT.as_ptr())).unwrap_or(c"{}".as_ptr())
}
