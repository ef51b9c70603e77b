//! The layouts of programs that are known: each gives its arrays the usual names, with their units and marks.

use std::sync::Arc;

use super::tree::{Entry, Tree, child};
use super::variables::{Cut, Item, Variable};
use crate::error::Result;
use crate::io::loaded::{Clock, Length, Units};
use crate::io::options::Context;
use crate::io::sheet::Rule;
use crate::io::units::in_si;

/// What is known of a file from the program that wrote it.
#[derive(Clone, Default)]
pub(super) struct Layout {
    pub program: Option<&'static str>,
    /// The orders of indices that it writes, one for each rank.
    pub orders: &'static [&'static str],
    pub rules: Vec<Rule>,
    pub zero_is_invalid: bool,
    pub units: Units,
}

impl Layout {
    fn of(program: &'static str) -> Self {
        Self { program: Some(program), ..Self::default() }
    }
}

struct File<'a> {
    tree: &'a Tree,
    variables: &'a mut Vec<Variable>,
    context: Context<'a>,
}

pub(super) fn recognise(tree: &Tree, variables: &mut Vec<Variable>, context: Context) -> Result<Layout> {
    type Recogniser = fn(&mut File) -> Result<Option<Layout>>;
    const KNOWN: [Recogniser; 11] =
        [pivlab, pivlab_session, pivmat, pivpy, pivview, davis, flowtracks, fluidimage, uvmat, proptv, pandas];
    let mut file = File { tree, variables, context };
    Ok(KNOWN.iter().find_map(|recognise| recognise(&mut file).transpose()).transpose()?.unwrap_or_default())
}

impl File<'_> {
    fn get(&self, name: &str) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.name == name)
    }

    fn has(&self, names: &[&str]) -> bool {
        names.iter().all(|name| self.get(name).is_some())
    }

    fn each(&mut self, name: &str, change: impl FnMut(&mut Variable)) {
        self.variables.iter_mut().filter(|variable| variable.name == name).for_each(change);
    }

    /// Names the variable that holds a quantity, and its unit unless the file states one.
    fn assign(&mut self, name: &str, quantity: &str, unit: &str) {
        self.each(name, |variable| {
            variable.name = quantity.into();
            variable.is_spare = false;
            if variable.unit.is_empty() {
                variable.unit = unit.into();
            }
        });
    }

    fn spare(&mut self, is_spare: impl Fn(&Variable) -> bool) {
        self.variables.iter_mut().for_each(|variable| variable.is_spare |= is_spare(variable));
    }

    /// A text beside a variable's first item.
    fn text_beside(&self, variable: &Variable, name: &str) -> String {
        let depth = if variable.path.ends_with("/*") { 2 } else { 1 };
        let parts: Vec<&str> = variable.items[0].entry.path.split('/').collect();
        self.tree.attributes.text(&child(&parts[..parts.len().saturating_sub(depth)].join("/"), name)).into()
    }
}

/// The items of `better`, and those of `other` where it has none.
fn overlaid(better: &[Item], other: &[Item]) -> Vec<Item> {
    let is_lacking = |item: &&Item| better.binary_search_by(|it| it.number.total_cmp(&item.number)).is_err();
    better.iter().chain(other.iter().filter(is_lacking)).cloned().collect()
}

/// The validated vectors of each frame that has them. Their types mark those that were masked or replaced.
fn pivlab(file: &mut File) -> Result<Option<Layout>> {
    let Some(u) = file.get("u_original").or(file.get("u_filtered").filter(|_| file.has(&["typevector_filtered"])))
    else {
        return Ok(None);
    };
    // As in "[m] respectively [m/s]".
    let units = file.text_beside(u, "units");
    let units: Vec<&str> = units.split(['[', ']']).skip(1).step_by(2).chain(["", ""]).collect();
    for variable in file.variables.iter_mut() {
        match variable.name.split('_').collect::<Vec<_>>()[..] {
            ["x" | "y"] => variable.unit = units[0].into(),
            ["u" | "v" | "w", _] => {
                variable.unit = units[1].into();
                variable.is_spare = true;
            }
            ["typevector", _] => variable.is_spare = true,
            _ => {}
        }
    }
    for name in ["u", "v", "w", "typevector"] {
        let [filtered, original] = ["filtered", "original"].map(|stage| file.get(&format!("{name}_{stage}")));
        let Some(any) = filtered.or(original) else { continue };
        let items = overlaid(&any.items, original.map_or(&[], |original| &original.items));
        let path = child(&any.folder, if any.is_numbered() { format!("{name}/*") } else { name.into() });
        let variable = Variable { unit: any.unit.clone(), ..Variable::new(&path, items) };
        file.variables.push(variable);
    }
    Ok(Some(Layout { units: Units { is_seldom_si: true, ..Units::default() }, ..Layout::of("PIVlab") }))
}

/// A session has a cell for each quantity and frame, in pixels, and its calibration apart.
fn pivlab_session(file: &mut File) -> Result<Option<Layout>> {
    let File { tree, context, .. } = *file;
    // Averages are appended as further frames.
    let is_mean = tree.numbers("ismean", context)?;
    let row = |row: usize| -> Vec<Item> {
        let start = format!("resultslist/{row}");
        let item = |entry: &Arc<Entry>| {
            let frame: usize = match entry.path.strip_prefix(&start)? {
                "" => 1,
                rest => rest.strip_prefix('/')?.parse().ok()?,
            };
            (is_mean.get(frame.checked_sub(1)?) != Some(&1.0))
                .then(|| Item { number: frame as f64, entry: entry.clone() })
        };
        tree.entries.iter().filter_map(item).collect()
    };
    let quantities = [("x", 1, 1), ("y", 2, 2), ("u", 3, 7), ("v", 4, 8), ("typevector", 5, 9)];
    let mut variables = Vec::new();
    for (name, original, validated) in quantities {
        let items = overlaid(&row(validated), &row(original));
        if items.is_empty() {
            return Ok(None);
        }
        variables.push(Variable::new(&format!("{name}/*"), items));
    }
    let number = |name: &str, otherwise: f64| Ok::<_, crate::Error>(tree.number(name, context)?.unwrap_or(otherwise));
    let scale = number("calxy", 1.0)?;
    let image = tree.numbers("size_of_the_image", context)?;
    for (axis, (position, component)) in [("x", "u"), ("y", "v")].into_iter().enumerate() {
        let speed = number(&format!("cal{component}"), number("caluv", 1.0)?)?;
        let is_in_pixels = scale == 1.0 && speed.abs() == 1.0;
        // An axis that the user has turned round starts at the image's far edge.
        let start = if speed < 0.0 { image.get(1 - axis).copied().unwrap_or(0.0) } else { 0.0 };
        variables[axis].factor = scale * speed.signum();
        variables[axis].offset = scale * start - number(&format!("offset_{position}_true"), 0.0)?;
        variables[axis].unit = if is_in_pixels { "px" } else { "m" }.into();
        variables[axis + 2].factor = speed;
        variables[axis + 2].unit = match number("displacement_only", 0.0)? {
            _ if is_in_pixels => "px/frame",
            0.0 => "m/s",
            _ => "m/frame",
        }
        .into();
    }
    file.spare(|_| true);
    file.variables.extend(variables);
    Ok(Some(Layout::of("PIVlab session")))
}

fn pivmat(file: &mut File) -> Result<Option<Layout>> {
    let Some(vx) = file.get("vx").cloned() else { return Ok(None) };
    let [length, speed, direction] = ["unitx", "unitvx", "ysign"].map(|name| file.text_beside(&vx, name));
    if speed.is_empty() && direction.is_empty() {
        return Ok(None);
    }
    for (names, unit) in [(["x", "y", "z"], length), (["vx", "vy", "vz"], speed)] {
        let unit = unit.trim_matches(['[', ']']);
        names.iter().for_each(|name| file.assign(name, name, if unit == "au" { "" } else { unit }));
    }
    if direction.contains("downward") {
        file.context.monitor.note("PIVMat draws this field with y pointing down: give --flip=y to see it as it does");
    }
    Ok(Some(Layout { orders: &["xy", "xyz"], zero_is_invalid: true, ..Layout::of("PIVMat") }))
}

fn pivpy(file: &mut File) -> Result<Option<Layout>> {
    Ok(file.has(&["u", "v", "chc", "t"]).then(|| Layout { orders: &["yx", "yxt"], ..Layout::of("pivpy") }))
}

/// The axes are only attributes of the vectors.
fn pivview(file: &mut File) -> Result<Option<Layout>> {
    let Some(vectors) = file.get("velocity").or(file.get("piv_data")).filter(|_| file.has(&["piv_flags"])) else {
        return Ok(None);
    };
    let name = vectors.name.clone();
    let Entry { attributes, shape, dimensions, .. } = &*vectors.model.clone();
    let ends = attributes.numbers("coord_min").iter().zip(attributes.numbers("coord_max"));
    for ((name, axis), (low, high)) in ["x", "y", "z"].into_iter().zip((0..shape.len()).rev().skip(1)).zip(ends) {
        file.context.check_memory(8.0 * shape[axis] as f64)?;
        let step = (high - low) / (shape[axis].max(2) - 1) as f64;
        let mut entry = Entry::list(name, (0..shape[axis]).map(|index| low + index as f64 * step).collect());
        entry.dimensions.extend(dimensions.get(axis).cloned());
        file.variables.push(Variable { unit: attributes.text("coord_units").into(), ..Variable::single(entry.into()) });
    }
    file.assign(&name, "velocity", "");
    let delay = file.tree.number("laser_pulse_delay", file.context)?;
    let unit = in_si(file.tree.attributes.text("laser_pulse_delay_units"));
    let pulse_separation = delay.zip(unit).map(|(delay, unit)| delay * unit).filter(|&time| time > 0.0);
    Ok(Some(Layout {
        orders: &["yx", "zyx"],
        rules: vec![("pivflags", |flags| flags == 1.0)],
        units: Units { pulse_separation, ..Units::default() },
        ..Layout::of("PIVview netCDF")
    }))
}

/// DaVis's planes under LaVision's names, as piv2hdf keeps them: U1 to U3 are further candidates, not components.
fn davis(file: &mut File) -> Result<Option<Layout>> {
    if !file.has(&["U0", "V0"]) {
        return Ok(None);
    }
    file.spare(|variable| matches!(variable.name.as_bytes(), [b'U' | b'V' | b'W', b'1'..=b'3']));
    [("U0", "u"), ("V0", "v"), ("W0", "w")].iter().for_each(|(name, component)| file.assign(name, component, ""));
    file.variables.iter_mut().for_each(|variable| variable.name = variable.name.replace("TS:", ""));
    if !file.has(&["ENABLED"]) {
        return Ok(Some(Layout::default()));
    }
    Ok(Some(Layout {
        orders: &["yx", "tyx", "tzyx"],
        rules: vec![
            ("enabled", |mark| mark > 0.0),
            ("mask", |mark| mark > 0.0),
            ("activechoice", |choice| choice == 0.0),
        ],
        ..Layout::of("DaVis planes")
    }))
}

/// Its table of particles, or its struct for each trajectory. Both are in SI, with times that count frames.
fn flowtracks(file: &mut File) -> Result<Option<Layout>> {
    if !file.has(&["trajid", "pos", "time"]) && !file.has(&["trajid", "xf", "yf", "t"]) {
        return Ok(None);
    }
    for (unit, pairs) in [
        ("", "time=frame t=frame"),
        ("m", "pos=pos xf=x yf=y zf=z"),
        ("m/s", "velocity=velocity uf=u vf=v wf=w"),
        ("m/s2", "accel=accel axf=ax ayf=ay azf=az"),
    ] {
        pairs
            .split(' ')
            .filter_map(|pair| pair.split_once('='))
            .for_each(|(name, quantity)| file.assign(name, quantity, unit));
    }
    Ok(Some(Layout { zero_is_invalid: true, ..Layout::of("flowtracks") }))
}

/// The last pass, on its even grid if it has been put on one.
fn fluidimage(file: &mut File) -> Result<Option<Layout>> {
    const NAMES: [[&str; 4]; 2] =
        [["ixvecs_final", "iyvecs_final", "deltaxs_final", "deltays_final"], ["xs", "ys", "deltaxs", "deltays"]];
    let Some(names) = NAMES.iter().find(|names| file.has(&names[..])) else { return Ok(None) };
    let last = |(name, quantity): (&&str, &str)| {
        let entry = file.get(name)?.items.last()?.entry.clone();
        Some(Variable { name: quantity.into(), unit: "px".into(), ..Variable::single(entry) })
    };
    let chosen: Vec<Variable> = names.iter().zip(["x", "y", "u", "v"]).filter_map(last).collect();
    file.spare(|_| true);
    file.variables.extend(chosen);
    Ok(Some(Layout::of("fluidimage")))
}

/// The last pass. `FF` marks false vectors; until they have been sought, `F` marks doubtful ones.
fn uvmat(file: &mut File) -> Result<Option<Layout>> {
    let Some(pass) = ["Civ2", "Civ1"].into_iter().find(|pass| file.has(&[&format!("{pass}_U")])) else {
        return Ok(None);
    };
    file.spare(|_| true);
    for (letter, quantity) in ["X", "Y", "Z", "U", "V", "W"].into_iter().zip(["x", "y", "z", "u", "v", "w"]) {
        file.assign(&format!("{pass}_{letter}"), quantity, "px");
    }
    file.assign(&format!("{pass}_C"), "correlation", "");
    let marks = if file.has(&[&format!("{pass}_FF")]) { "FF" } else { "F" };
    file.assign(&format!("{pass}_{marks}"), "invalid", "");
    let interval = file.tree.number(&format!("{pass}_Dt"), file.context)?;
    let unit =
        in_si(file.tree.attributes.text("TimeUnit")).filter(|_| file.tree.attributes.text("TimeUnit") != "frame");
    let pulse_separation = interval.zip(unit).map(|(interval, unit)| interval * unit).filter(|&time| time > 0.0);
    Ok(Some(Layout { units: Units { pulse_separation, ..Units::default() }, ..Layout::of("UVMAT") }))
}

/// A table for each track: the frame, position, velocity and acceleration, and then the places in the images.
fn proptv(file: &mut File) -> Result<Option<Layout>> {
    const COLUMNS: [&str; 10] = ["frame", "x", "y", "z", "u", "v", "w", "ax", "ay", "az"];
    let is_track = |entry: &Arc<Entry>| {
        entry.path.starts_with("track_") && matches!(entry.shape[..], [_, width] if width >= COLUMNS.len())
    };
    let mut tracks = file.tree.entries.clone();
    if tracks.is_empty() || !tracks.iter().all(is_track) {
        return Ok(None);
    }
    tracks.sort_by(|a, b| natord::compare(&a.path, &b.path));
    let items = tracks.into_iter().enumerate().map(|(index, entry)| Item { number: index as f64, entry });
    let table = Variable::new("track_*", items.collect());
    file.spare(|_| true);
    file.variables
        .extend(COLUMNS.iter().enumerate().map(|(index, name)| table.component(table.rank() - 1, index, name)));
    let units = Units { motion: (Length::AsPositions, Clock::Frame), is_seldom_si: true, ..Units::default() };
    Ok(Some(Layout { units, ..Layout::of("proPTV") }))
}

/// A data frame as pandas stores it by default, and so trackpy: a matrix of columns for each type, beside their names.
fn pandas(file: &mut File) -> Result<Option<Layout>> {
    let mut columns = Vec::new();
    for block in
        file.variables.iter().filter(|block| block.name.starts_with("block") && block.name.ends_with("_values"))
    {
        let names = file.text_beside(block, &block.name.replace("_values", "_items"));
        let names: Vec<&str> = names.split('\0').filter(|name| !name.is_empty()).collect();
        if matches!(block.model.shape[..], [_, width] if width == names.len()) {
            let column = |(index, name): (usize, &str)| Variable {
                path: child(&block.folder, name),
                name: name.into(),
                component: Some(Cut { axis: 1, index }),
                ..block.clone()
            };
            columns.extend(names.into_iter().enumerate().map(column));
        }
    }
    if columns.is_empty() {
        return Ok(None);
    }
    *file.variables = columns;
    Ok(Some(Layout::of("pandas HDF5")))
}
