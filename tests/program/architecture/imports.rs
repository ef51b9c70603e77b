//! Which source file uses which, read from the paths that each names.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// A module's path from the crate's root.
pub type Module = Vec<String>;

pub type Imports = BTreeMap<Module, BTreeSet<Module>>;

/// For each file but the tests, the files that define what it uses. To re-export a name is not to use it.
pub fn of_crate() -> Imports {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let sources: BTreeMap<Module, String> = files_under(root.clone())
        .iter()
        .map(|file| (module_of(file.strip_prefix(&root).unwrap()), code_of(file)))
        .filter(|(module, _)| !module.iter().any(|name| name == "tests" || name == "main"))
        .collect();
    let uses = |module: &Module| {
        let statements = sources[module].split(';').filter(|statement| !is_reexport(statement));
        let targets = statements.flat_map(paths_in).filter_map(|path| defining_file(&sources, module, &path));
        targets.filter(|target| target != module).collect()
    };
    sources.keys().map(|module| (module.clone(), uses(module))).collect()
}

fn files_under(path: PathBuf) -> Vec<PathBuf> {
    match std::fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files_under(entry.unwrap().path())).collect(),
        Err(_) => path.extension().is_some_and(|extension| extension == "rs").then_some(path).into_iter().collect(),
    }
}

fn module_of(file: &Path) -> Module {
    let names = file.with_extension("");
    names.iter().map(|name| name.to_str().unwrap().to_owned()).filter(|name| name != "mod" && name != "lib").collect()
}

fn code_of(file: &Path) -> String {
    let text = std::fs::read_to_string(file).unwrap();
    let lines = text.split("mod tests {").next().unwrap().lines();
    lines
        .filter(|line| !line.trim_start().starts_with("//"))
        .collect::<Vec<_>>()
        .join("\n")
        .replace("pub(in crate::", "pub(in ")
}

fn is_reexport(statement: &str) -> bool {
    let last_item = statement.rsplit("\n\n").next().unwrap();
    last_item.lines().any(|line| line.starts_with("pub") && line.contains(" use "))
}

/// Every path of two names or more, with the braces of a `use` multiplied out.
fn paths_in(statement: &str) -> Vec<Module> {
    let mut paths = Vec::new();
    let mut prefixes: Vec<Module> = Vec::new();
    let is_in_path = |letter: char| letter.is_alphanumeric() || "_:".contains(letter);
    for piece in statement.split_inclusive(|letter| !is_in_path(letter)) {
        let text = piece.trim_end_matches(|letter| !is_in_path(letter));
        let mut path = prefixes.last().cloned().unwrap_or_default();
        path.extend(text.split("::").filter(|name| !name.is_empty()).map(str::to_owned));
        if piece.ends_with("::{") {
            prefixes.push(path);
            continue;
        }
        paths.extend((path.len() > 1 && !text.is_empty()).then_some(path));
        if piece.ends_with('}') {
            prefixes.pop();
        }
    }
    paths
}

/// The file that defines what a path names, as seen from a module. None for another crate's.
fn defining_file(sources: &BTreeMap<Module, String>, from: &Module, path: &[String]) -> Option<Module> {
    let child = |module: &Module, name: &String| {
        Some([&module[..], std::slice::from_ref(name)].concat()).filter(|child| sources.contains_key(child))
    };
    if !["crate", "super", "self"].contains(&path[0].as_str()) {
        child(from, &path[0])?;
    }
    let mut module = from.clone();
    for name in path {
        match name.as_str() {
            "crate" => module.clear(),
            "super" => module.truncate(module.len() - 1),
            "self" => {}
            _ if child(&module, name).is_some() => module.push(name.clone()),
            _ => {
                let mut exports =
                    sources[&module].split(';').filter(|statement| is_reexport(statement)).flat_map(paths_in);
                let origin = exports.find(|export| export.last() == Some(name));
                return origin.map_or(Some(module.clone()), |origin| defining_file(sources, &module, &origin));
            }
        }
    }
    Some(module)
}
