//! Tells a file's format by its content, and hands it to that format's reader.

use std::path::{Path, PathBuf};

use super::loaded::Loaded;
use super::options::Context;
use super::sheet::with_whole_velocity;
use super::step::{Step, among_another_format};
use super::text::starts_with_word;
use super::vtk::{collection, file_series, legacy_read, xml_read};
use super::{arrays, long_table, openptv, ply, reshape, source, surface, table, tecplot, text, vc7, vendors};
use crate::data::Dataset;
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Format {
    VtkXml,
    LegacyVtk,
    Collection,
    FileSeries,
    Vc7,
    LegacyVec,
    DavisSet,
    Arrays,
    Ply,
    BinaryStl,
    AsciiStl,
    Obj,
    Tecplot,
    OpenPtv,
    Table,
}

/// The first bytes of files that are not read, with what to do about them.
const REFUSED: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "it is a spreadsheet or a zip archive: save it as CSV, or unpack it"),
    (b"\xd0\xcf\x11\xe0", "it is a spreadsheet: save it as CSV"),
    (b"\x1f\x8b", "it is packed with gzip: unpack it"),
    (b"# Created by Octave", "Octave's text is not read: save it with -v7"),
    (b"#!TDV", "binary Tecplot is not read: export it as ASCII"),
    (b"#!SZPLT", "binary Tecplot is not read: export it as ASCII"),
];

fn detect(path: &Path) -> Result<Format> {
    let head = source::head(path)?;
    if arrays::is_array_file(&head) {
        return Ok(Format::Arrays);
    }
    if let Some((_, remedy)) = REFUSED.iter().find(|(start, _)| head.starts_with(start)) {
        return Err(Error::file(*remedy));
    }
    Ok(match head[..] {
        _ if ply::is_ply(&head) => Format::Ply,
        _ if surface::is_binary_stl(&head, source::size(path)?) => Format::BinaryStl,
        _ if vc7::is_vc7(&head) => Format::Vc7,
        _ if vc7::is_legacy(&head) => Format::LegacyVec,
        _ => return detect_text(path, text::decoded(head).trim_ascii_start()),
    })
}

fn detect_text(path: &Path, head: &[u8]) -> Result<Format> {
    let has = |word: &str| memchr::memmem::find(head, word.as_bytes()).is_some();
    let is_named_stl = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("stl"));
    Ok(match head {
        [b'<', ..] if has("<Collection") => Format::Collection,
        [b'<', ..] if has("<VTKFile") || has("<?xml") => Format::VtkXml,
        _ if file_series::is_file_series(head) => Format::FileSeries,
        _ if starts_with_word(head, "# vtk DataFile") => Format::LegacyVtk,
        _ if has("\0") && is_named_stl => Format::BinaryStl,
        _ if has("\0") => return Err(Error::file("it is binary, in no format that is read, or it is damaged")),
        _ if vc7::is_set(head) => Format::DavisSet,
        _ if openptv::is_openptv(path, head) => Format::OpenPtv,
        [] => return Err(Error::file("the file is empty")),
        _ if starts_with_word(head, "solid") && (is_named_stl || has("facet") || has("FACET")) => Format::AsciiStl,
        _ if tecplot::is_tecplot(head) => Format::Tecplot,
        _ if surface::is_obj(head) => Format::Obj,
        _ => Format::Table,
    })
}

/// Reads a file that holds one frame, or that frame of a VTK file which is nearest to a time.
fn load(path: &Path, time: Option<f64>, context: Context) -> Result<Loaded> {
    let bytes = || source::read(path, context);
    let text = || bytes().map(text::decoded);
    match detect(path)? {
        Format::VtkXml => {
            Ok(Loaded::new(with_whole_velocity(xml_read::read(&bytes()?, path, time, context)?), "VTK XML"))
        }
        Format::LegacyVtk => legacy_read::read(bytes()?, context),
        Format::Vc7 => vc7::read(&bytes()?, context)?.into_loaded(context),
        Format::LegacyVec => vc7::read_legacy(&bytes()?, context)?.into_loaded(context),
        Format::Arrays => arrays::load(path, context),
        Format::Ply => ply::read(&bytes()?, context),
        Format::BinaryStl => Ok(Loaded::new(surface::binary_stl(&bytes()?)?, "binary STL")),
        Format::AsciiStl => Ok(Loaded::new(surface::ascii_stl(&text()?)?, "ASCII STL")),
        Format::Obj => Ok(Loaded::new(surface::obj(&text()?)?, "OBJ")),
        Format::Tecplot => tecplot::read(path, context),
        Format::Table => table::read(path, context),
        Format::Collection | Format::FileSeries | Format::OpenPtv | Format::DavisSet => Err(among_another_format()),
    }
}

/// A file's time, if its first bytes tell it.
pub(super) fn stamp_in_head(path: &Path, context: Context) -> Option<f64> {
    let head = text::decoded(source::head(path).ok()?);
    match detect_text(path, head.trim_ascii_start()).ok()? {
        Format::VtkXml => xml_read::time_in_head(&head, context),
        Format::Tecplot => tecplot::time_in_head(&head),
        Format::Table => vendors::dantec_stamp(text::to_string(&head).split_once(">>*DATA*<<")?.0),
        _ => None,
    }
}

/// The frames that files hold, in the files' order.
pub(super) fn steps(paths: &[PathBuf], context: Context) -> Result<Vec<Step>> {
    for path in paths {
        source::size(path).map_err(|fault| fault.within(path.display()))?;
    }
    let format = paths.iter().take(3).find_map(|path| detect(path).ok());
    if format == Some(Format::OpenPtv) {
        return Ok(openptv::steps(paths));
    }
    if format == Some(Format::Arrays) {
        return arrays::steps(paths, context);
    }
    let mut steps = Vec::new();
    for (index, path) in paths.iter().enumerate() {
        let whole = || vec![step_of(vec![path.clone()], None)];
        let own = match format {
            Some(Format::Collection) => collection_steps(path, context),
            Some(Format::DavisSet) => {
                vc7::members_of_set(path).map(|files| files.into_iter().map(|file| step_of(vec![file], None)).collect())
            }
            Some(Format::FileSeries) => listed_files(path)
                .map(|files| files.into_iter().map(|(time, file)| step_of(vec![file], time)).collect()),
            Some(Format::VtkXml) => Ok(match xml_read::time_values(path, context) {
                Ok(times) if !times.is_empty() => {
                    times.iter().map(|&time| step_of(vec![path.clone()], Some(time))).collect()
                }
                // A bad file is reported when its turn comes.
                _ => whole(),
            }),
            Some(Format::Tecplot) if paths.len() == 1 || steps.len() > index => tecplot::steps(path, context),
            // Where the first file holds one frame, the others need not be opened to find that they do.
            Some(Format::Tecplot) if index == 0 => tecplot::steps(path, context).or_else(|_| Ok(whole())),
            Some(Format::Table) if paths.len() == 1 => {
                long_table::steps(path, context).map(|s| s.unwrap_or_else(whole))
            }
            _ => Ok(whole()),
        };
        steps.extend(own.map_err(|fault| fault.within(path.display()))?);
    }
    Ok(steps)
}

fn collection_steps(path: &Path, context: Context) -> Result<Vec<Step>> {
    let entries = collection::read(&text::decoded(source::read(path, context)?), path)?;
    Ok(entries.into_iter().map(|(time, parts)| step_of(parts, time)).collect())
}

fn listed_files(path: &Path) -> Result<Vec<(Option<f64>, PathBuf)>> {
    file_series::read(&text::decoded(source::read_range(path, 0..source::size(path)?)?), path)
}

/// The frame that one file holds, or several together.
fn step_of(parts: Vec<PathBuf>, stamp: Option<f64>) -> Step {
    let path = parts[0].clone();
    let read = move |context: Context| {
        let mut loaded = load(&parts[0], stamp, context)?;
        if parts.len() > 1 {
            let other =
                |part: &PathBuf| Ok(load(part, stamp, context).map_err(|fault| fault.within(part.display()))?.data);
            let all = std::iter::once(Ok(loaded.data)).chain(parts[1..].iter().map(other));
            loaded.data = reshape::merged(all.collect::<Result<_>>()?)?;
        }
        loaded.data =
            Dataset { time: stamp.or(loaded.data.time), ..loaded.data.without_hidden_values().without_marks() };
        Ok(loaded)
    };
    Step { path, stamp, load: Box::new(read) }
}

/// The files that a collection, a set, a multiblock file or a parallel file names. Any other file has none.
pub(crate) fn members(path: &Path) -> Result<Vec<PathBuf>> {
    let list = || match detect(path)? {
        Format::Collection | Format::VtkXml => collection::members(path),
        Format::FileSeries => Ok(listed_files(path)?.into_iter().map(|(_, file)| file).collect()),
        Format::DavisSet => vc7::members_of_set(path),
        _ => Ok(Vec::new()),
    };
    list().map_err(|fault| fault.within(path.display()))
}
