//! Sorts a Tecplot file's zones into frames, and reads a zone only when it is asked for.

use std::cmp::Ordering;
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::header::{Index, Zone};
use super::zone::Contents;
use crate::data::Mesh;
use crate::error::{Error, Result};
use crate::io::loaded::Loaded;
use crate::io::options::{Context, quiet};
use crate::io::sheet::{Column, Sheet, Topology};
use crate::io::step::Step;
use crate::io::{reshape, source, text, vendors};

/// Tecplot has no NaN, so Insight writes this for no value, and so do we.
pub(super) const NO_VALUE: f64 = 9.99e9;

const READ_BUFFER: usize = 1 << 18;

struct Tecplot {
    path: PathBuf,
    /// The whole text, if it had to be decoded and so cannot be read from the file in parts.
    decoded: Option<Vec<u8>>,
    index: Index,
}

pub(in crate::io) fn steps(path: &Path, context: Context) -> Result<Vec<Step>> {
    let file = Arc::new(Tecplot::open(path, context)?);
    let step = |(stamp, zones): (Option<f64>, Vec<usize>)| {
        let file = file.clone();
        Step { path: path.into(), stamp, load: Box::new(move |context| file.load(&zones, stamp, context)) }
    };
    Ok(file.frames(context)?.into_iter().map(step).collect())
}

/// Reads a file that holds one frame.
pub(in crate::io) fn read(path: &Path, context: Context) -> Result<Loaded> {
    match &steps(path, context)?[..] {
        [step] => (step.load)(context),
        several => Err(Error::file(format!("it holds {} frames, where the files before it hold one", several.len()))),
    }
}

pub(in crate::io) fn time_in_head(head: &[u8]) -> Option<f64> {
    Index::scan(head).ok()?.zones[0].time()
}

impl Tecplot {
    fn open(path: &Path, context: Context) -> Result<Self> {
        if text::is_plain(&source::head(path)?) {
            let file = BufReader::with_capacity(READ_BUFFER, File::open(path).map_err(source::unreadable)?);
            return Ok(Self { path: path.into(), decoded: None, index: Index::scan(file)? });
        }
        let text = text::decoded(source::read(path, context)?);
        Ok(Self { path: path.into(), index: Index::scan(&text[..])?, decoded: Some(text) })
    }

    /// Each frame's time and zones.
    fn frames(&self, context: Context) -> Result<Vec<(Option<f64>, Vec<usize>)>> {
        let zones = &self.index.zones;
        let mut used = self.field_zones(context);
        let time = |zone: usize| zones[zone].time();
        if used.iter().all(|&zone| time(zone).is_some()) && used.iter().any(|&zone| time(zone) != time(used[0])) {
            used.sort_by(|&a, &b| time(a).partial_cmp(&time(b)).unwrap_or(Ordering::Equal));
            return Ok(used.chunk_by(|&a, &b| time(a) == time(b)).map(|run| (time(run[0]), run.into())).collect());
        }
        if let [first, second, ..] = used[..] {
            let [first, second] = [self.sheet(first, context)?, self.sheet(second, context)?];
            if !first.has_times() && (first.has_tracks() || first.has_places_of(&second)) {
                return Ok(used.into_iter().map(|zone| (None, vec![zone])).collect());
            }
        }
        Ok(vec![(time(used[0]), used)])
    }

    /// The zones that hold the field. An outline or a boundary beside it, or a zone that stands still while the others
    /// change, is there to be drawn.
    fn field_zones(&self, context: Context) -> Vec<usize> {
        let zones = &self.index.zones;
        let changing = || zones.iter().filter(|zone| !zone.is_static());
        let has_times = changing().next().is_some_and(|first| changing().any(|zone| zone.time() != first.time()));
        let is_timed = |zone: &Zone| !has_times || !zone.is_static();
        let highest = zones.iter().filter(|zone| is_timed(zone)).filter_map(Zone::dimension).max();
        let is_field = |zone: &Zone| is_timed(zone) && zone.dimension().is_none_or(|own| Some(own) == highest);
        let (used, drawn): (Vec<usize>, Vec<usize>) = (0..zones.len()).partition(|&zone| is_field(&zones[zone]));
        if let Some(&first) = drawn.first() {
            context.monitor.warn(&format!(
                "{} zone(s) with no time or with fewer dimensions than the field are left out, such as the one above line {}",
                drawn.len(),
                zones[first].first_line
            ));
        }
        used
    }

    fn contents(&self, zone: usize, context: Context) -> Result<Contents> {
        let zone = &self.index.zones[zone];
        context.check_memory(2.0 * zone.data.len() as f64)?;
        match &self.decoded {
            Some(text) => zone.contents(&text[zone.data.clone()], self.index.bytes, context),
            None => zone.contents(
                &text::decoded(source::read_range(&self.path, zone.data.clone())?),
                self.index.bytes,
                context,
            ),
        }
    }

    fn sheet(&self, number: usize, context: Context) -> Result<Sheet> {
        let zone = &self.index.zones[number];
        let Contents { mut columns, mut cells } = self.contents(number, context)?;
        while let Some(lender) =
            columns.iter().zip(&zone.lenders).find_map(|(own, lender)| lender.filter(|_| own.is_none()))
        {
            let mut lent = self.contents(lender, context)?.columns.into_iter();
            for (column, &source) in columns.iter_mut().zip(&zone.lenders) {
                let values = lent.next().flatten();
                if source == Some(lender) {
                    *column = Some(values.unwrap_or_default());
                }
            }
        }
        let mut owner = number;
        while let Some(lender) =
            self.index.zones[owner].cell_lender(owner + 1)?.filter(|lender| (1..=owner).contains(lender))
        {
            owner = lender - 1;
        }
        if owner != number {
            cells = self.contents(owner, context)?.cells;
        }
        let mut columns: Vec<Vec<f64>> = columns.into_iter().map(Option::unwrap_or_default).collect();
        if columns.iter().any(|column| column.len() != columns[0].len()) {
            return Err(zone.fault("it shares variables with a zone of another size".into()));
        }
        columns.iter_mut().flatten().filter(|value| **value == NO_VALUE).for_each(|value| *value = f64::NAN);
        let mut sheet = Sheet::new("Tecplot", &zone.variables, columns);
        sheet.topology = match (cells, zone.dims()?) {
            (Some(cells), _) => Topology::Cells(cells),
            (None, Some(dims)) if dims.iter().filter(|&&nodes| nodes > 1).count() > 1 => Topology::Ordered(dims),
            _ => Topology::Loose,
        };
        let title = zone.setting(&["T"]).unwrap_or_default().to_lowercase();
        if ["track", "traj"].iter().any(|word| title.starts_with(word)) && sheet.has_times() && !sheet.has_tracks() {
            sheet.columns.push(Column::new("track_id", vec![number as f64; sheet.rows()]));
        }
        vendors::recognise(&mut sheet, &self.index.preamble, context)?;
        Ok(sheet)
    }

    /// Zones as one grid or one set of points if they are that, else as blocks of a mesh.
    fn load(&self, zones: &[usize], time: Option<f64>, context: Context) -> Result<Loaded> {
        let mut sheet = Sheet { time, ..self.sheet(zones[0], context)? };
        let has_cells = zones.len() > 1 && !matches!(sheet.topology, Topology::Loose);
        for &zone in &zones[1..] {
            if !sheet.append(self.sheet(zone, context)?) {
                return Err(self.index.zones[zone].fault("its variables are not those of the zones before it".into()));
            }
        }
        let mut loaded = sheet.into_loaded(context)?;
        if has_cells && matches!(loaded.data.mesh, Mesh::Poly { .. }) {
            let context = Context { monitor: &quiet(context.monitor), ..context };
            let blocks = zones.iter().map(|&zone| Ok(self.load(&[zone], time, context)?.data));
            loaded.data = reshape::merged(blocks.collect::<Result<_>>()?)?;
        }
        Ok(loaded)
    }
}
