//! The doctor command: what is installed, whether it fits together, and what to do next.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX, EXE_SUFFIX};
use std::ffi::{CStr, c_char};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::console::Console;
use super::paths::{entries, name_of};
use crate::error::{Error, Result};
use crate::ffi::BAROTRACE_ABI_VERSION;

/// Prints the report. It fails where a library was found that cannot be used.
pub(super) fn run(console: &Console) -> Result<()> {
    let program = std::env::current_exe().and_then(std::fs::canonicalize).unwrap_or_default();
    let folders = folders_around(&program);
    let version = env!("CARGO_PKG_VERSION");
    console
        .print(&format!("program          {} (version {version}, ABI {BAROTRACE_ABI_VERSION})", program.display()))?;

    let named = std::env::var_os("BAROTRACE_LIBRARY").map(PathBuf::from);
    let library = named.or_else(|| find(&folders, &format!("{DLL_PREFIX}barotrace{DLL_SUFFIX}")));
    match &library {
        Some(path) => console.print(&format!(
            "library          {} (version {}, same ABI)",
            path.display(),
            library_version(path)?
        ))?,
        None => console.print("library          not found")?,
    }
    let compiled = ["Barotrace.so", "Barotrace.dll"].iter().find_map(|name| find(&folders, name));
    let scripted = find(&folders, "BarotracePython.py").filter(|_| library.is_some());
    let shown = |path: &Option<PathBuf>| path.as_ref().map_or("not found".into(), |path| path.display().to_string());
    console.print(&format!("compiled plugin  {}\nPython plugin    {}", shown(&compiled), shown(&scripted)))?;

    let paraview = ParaView::find();
    match &paraview {
        Some(ParaView { pvpython, version }) => {
            console.print(&format!("ParaView         {} (version {version})", pvpython.display()))?
        }
        None => console.print("ParaView         not found")?,
    }
    console.print(&format!("\n{}", advice(paraview.as_ref(), compiled.as_deref(), scripted.as_deref())))?;
    Ok(())
}

fn subfolders(folder: &Path, prefix: &str) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = entries(folder).filter(|path| name_of(path).starts_with(prefix)).collect();
    paths.sort_by(|a, b| natord::compare(&b.to_string_lossy(), &a.to_string_lossy()));
    paths
}

/// Where `make install`, `pip install` and a checkout's build keep the other parts.
fn folders_around(program: &Path) -> Vec<PathBuf> {
    let [beside, prefix, checkout] = [1, 2, 3].map(|up| program.ancestors().nth(up).unwrap_or(Path::new("")));
    let mut folders = vec![beside.into(), prefix.join("lib"), prefix.join("lib/barotrace/Barotrace")];
    for python in subfolders(&prefix.join("lib"), "python").into_iter().chain([prefix.join("Lib")]) {
        folders.extend(["site-packages/barotrace", "dist-packages/barotrace"].map(|package| python.join(package)));
    }
    folders.extend(["build/plugin/lib/barotrace/Barotrace", "python/barotrace"].map(|folder| checkout.join(folder)));
    folders
}

fn find(folders: &[PathBuf], name: &str) -> Option<PathBuf> {
    folders.iter().map(|folder| folder.join(name)).find(|path| path.is_file())
}

/// Loads a library as a plugin would, and asks it whether it has this program's ABI.
fn library_version(path: &Path) -> Result<String> {
    let unusable = |cause: libloading::Error| {
        let detail = std::error::Error::source(&cause).map_or(cause.to_string(), ToString::to_string);
        Error::file(format!("cannot use the library ({detail}): install it again, or correct BAROTRACE_LIBRARY"))
    };
    // SAFETY: these three functions have the same signatures in every version of the ABI.
    unsafe {
        let library = libloading::Library::new(path).map_err(unusable)?;
        let text = |name: &str| -> Result<String> {
            let function = library.get::<unsafe extern "C" fn() -> *const c_char>(name).map_err(unusable)?;
            Ok(CStr::from_ptr(function()).to_string_lossy().into_owned())
        };
        let check = library.get::<unsafe extern "C" fn(u32) -> u32>("barotrace_check_abi").map_err(unusable)?;
        match check(BAROTRACE_ABI_VERSION) {
            0 => text("barotrace_version"),
            _ => Err(Error::file(text("barotrace_message")?).within(path.display())),
        }
    }
}

struct ParaView {
    pvpython: PathBuf,
    version: String,
}

impl ParaView {
    /// The one on the PATH, else the newest download in a usual place.
    fn find() -> Option<Self> {
        let mut folders: Vec<PathBuf> = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
        let homes = ["HOME", "ProgramFiles"].into_iter().filter_map(std::env::var_os).map(PathBuf::from);
        for place in homes.chain(["/opt", "/Applications"].map(PathBuf::from)) {
            folders
                .extend(subfolders(&place, "ParaView").iter().flat_map(|it| [it.join("bin"), it.join("Contents/bin")]));
        }
        let pvpython = find(&folders, &format!("pvpython{EXE_SUFFIX}"))?;
        let printed = Command::new(&pvpython).arg("--version").output().map(|done| done.stdout).unwrap_or_default();
        let version = String::from_utf8_lossy(&printed).split_whitespace().last().unwrap_or("unknown").into();
        Some(Self { pvpython, version })
    }

    /// Before 5.12 ParaView imports `inspect.getargspec`, which Python 3.11 no longer has.
    fn can_load_python_plugins(&self) -> bool {
        let done = Command::new(&self.pvpython).args(["-c", "import paraview.detail.pythonalgorithm"]).output();
        done.is_ok_and(|done| !String::from_utf8_lossy(&done.stderr).contains("getargspec"))
    }
}

fn advice(paraview: Option<&ParaView>, compiled: Option<&Path>, scripted: Option<&Path>) -> String {
    let load = |path: &Path| {
        format!("In ParaView choose Tools > Manage Plugins > Load New, pick {} and tick Auto Load.", path.display())
    };
    match (paraview, compiled, scripted) {
        (None, ..) => "The command line is ready. For the filters in ParaView, install ParaView, put its bin folder \
                       on the PATH and run this again."
            .into(),
        (Some(_), Some(compiled), _) => format!(
            "{}\nIt loads only in the ParaView that it was built against; any other needs the Python plugin.",
            load(compiled)
        ),
        (Some(paraview), None, Some(scripted)) if paraview.can_load_python_plugins() => load(scripted),
        (Some(_), None, Some(scripted)) => format!(
            "This ParaView cannot load Python plugins as it is, since it needs inspect.getargspec. Start it with \
             PYTHONPATH={}, which supplies that, or build the compiled plugin with `make install`.\n{}",
            scripted.with_file_name("startup").display(),
            load(scripted)
        ),
        (Some(_), None, None) => "The command line is ready. For the filters in ParaView, run `pip install .` in the \
                                  source folder for the Python plugin, or `make install` for the compiled one."
            .into(),
    }
}
