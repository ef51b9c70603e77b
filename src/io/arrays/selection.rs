//! Which variables hold velocity, position and time: by the user's word, or else by their names.

use std::cmp::Reverse;

use super::requests::Request;
use super::variables::Variable;
use crate::error::{Error, Result};
use crate::io::options::Context;
use crate::io::sheet::{Column, roles};

/// Places among the variables, one for each component.
pub(super) type Components = [Option<usize>; 3];

/// A vector quantity.
struct Vector {
    family: roles::Family,
    /// Names of an array, or of a group, that holds all its components.
    wholes: &'static str,
}

const VELOCITY: Vector =
    Vector { family: roles::VELOCITY, wholes: "velocity velocities vel vels uvw uv u v ustar umean meanvelocity" };
const POSITION: Vector =
    Vector { family: roles::POSITION, wholes: "position positions pos points coordinates coords coord xyz xy x xstar" };
const ACCELERATION: Vector = Vector { family: roles::ACCELERATION, wholes: "acceleration accelerations accel acc a" };

/// What scripts call a grid's coordinates, with a star for the axis.
const AXES: &str = "*grid grid* *mesh mesh* *axis *coords *vec *vector *range ** *v *g *s *i";
const TIMES: [&str; 9] = ["time", "t", "times", "reltime", "timestamp", "timestamps", "tstar", "tvec", "timevector"];
const FRAMES: [&str; 6] = ["frame", "frames", "frameid", "framenumber", "timestep", "step"];

/// The longest index that is taken for a list of components.
const MOST_COMPONENTS: usize = 16;
/// The most columns of a plain matrix that are read.
const MOST_COLUMNS: usize = 256;

pub(in crate::io) const UNRECOGNISED: &str =
    "no velocity or tracks are recognised: name the arrays, as in --columns=x=PATH,y=PATH,u=PATH,v=PATH";

pub(in crate::io) fn is_unrecognised(fault: &Error) -> bool {
    fault.to_string().contains(UNRECOGNISED)
}

pub(super) struct Selection {
    pub variables: Vec<Variable>,
    /// The variable whose shape is that of the data.
    pub reference: usize,
    pub position: Components,
    pub velocity: Components,
    pub time: Option<usize>,
    /// The user's pairs, each with its variable unless it names a column by number.
    pub requests: Vec<(Request, Option<usize>)>,
}

impl Selection {
    pub fn new(variables: Vec<Variable>, context: Context) -> Result<Self> {
        let mut selection = Self {
            variables,
            reference: 0,
            position: [None; 3],
            velocity: [None; 3],
            time: None,
            requests: Vec::new(),
        };
        for request in Request::all(context.options.columns.as_deref()).unwrap_or_default() {
            let place = if request.is_by_number() { None } else { Some(request.resolve(&mut selection.variables)?) };
            selection.requests.push((request, place));
        }
        selection.name_by_groups();
        selection.name_axes();
        let folders = selection.folders(context);
        selection.time = selection.find_time(&folders);
        selection.position = selection.find(&POSITION, &folders);
        let home = &folders[..folders.len().min(1)];
        selection.velocity = selection.find(&VELOCITY, home);
        selection.find(&ACCELERATION, home);
        selection.reference = selection.find_reference(context).ok_or_else(|| Error::file(UNRECOGNISED))?;
        selection.split_other_vectors();
        Ok(selection)
    }

    pub fn requested(&self, role: &str) -> Option<&(Request, Option<usize>)> {
        self.requests.iter().find(|(request, _)| request.role() == role)
    }

    /// Whether the data cannot do without a variable.
    pub fn needs(&self, place: usize) -> bool {
        let requested = self.requests.iter().map(|(_, place)| place);
        place == self.reference
            || self.position.iter().chain(&self.velocity).chain(requested).any(|it| *it == Some(place))
    }

    pub fn counts_frames(&self) -> bool {
        let is_named_so = self.time.is_some_and(|time| FRAMES.contains(&self.variables[time].key().as_str()));
        self.requested("t").is_none() && (is_named_so || self.requested("frame").is_some())
    }

    /// Makes `velocity/x` a `velocity_x` beside its group.
    fn name_by_groups(&mut self) {
        for variable in self.variables.iter_mut().filter(|it| ["x", "y", "z"].contains(&it.key().as_str())) {
            let (folder, group) = variable.folder.rsplit_once('/').unwrap_or(("", &variable.folder));
            let is_whole = |vector: &&Vector| vector.wholes.split(' ').any(|name| name.eq_ignore_ascii_case(group));
            if let Some(vector) = [VELOCITY, POSITION, ACCELERATION].iter().find(is_whole) {
                variable.name = format!("{}_{}", vector.wholes.split(' ').next().unwrap_or_default(), variable.name);
                variable.folder = folder.into();
            }
        }
    }

    /// Calls `xgrid` and the like `x`, where nothing has a usual name for a position.
    fn name_axes(&mut self) {
        let columns: Vec<Column> = self.variables.iter().map(|variable| variable.column(Vec::new())).collect();
        let is_whole = |column: &Column| POSITION.wholes.split(' ').any(|name| name == column.key);
        if POSITION.family.find(&columns).is_some() || columns.iter().any(is_whole) {
            return;
        }
        let named = |pattern: &str, axis: &str| columns.iter().position(|it| it.key == pattern.replace('*', axis));
        let Some(pattern) =
            AXES.split(' ').find(|pattern| ["x", "y"].iter().all(|axis| named(pattern, axis).is_some()))
        else {
            return;
        };
        for (axis, place) in ["x", "y", "z"].into_iter().filter_map(|axis| Some((axis, named(pattern, axis)?))) {
            self.variables[place].name = axis.into();
            self.variables[place].unit = columns[place].unit.clone().unwrap_or_default();
        }
    }

    /// Every folder: first that of the velocity, then those above it, then the rest by their likeness to it.
    fn folders(&self, context: Context) -> Vec<String> {
        let mut by_size: Vec<&Variable> = self.variables.iter().filter(|it| !it.is_spare).collect();
        by_size.sort_by_key(|it| Reverse(it.model.size().saturating_mul(it.items.len())));
        let mut seen = std::collections::HashSet::new();
        let mut folders: Vec<String> =
            by_size.iter().map(|it| it.folder.clone()).filter(|it| seen.insert(it.clone())).collect();
        let holding = |vector: &Vector| -> Vec<String> {
            let holds =
                |folder: &&String| self.separate(vector, folder).is_some() || self.whole(vector, folder).is_some();
            folders.iter().filter(holds).cloned().collect()
        };
        let requested = ["u", "v"].iter().find_map(|role| self.requested(role)?.1);
        let flows = requested.map_or_else(|| holding(&VELOCITY), |place| vec![self.variables[place].folder.clone()]);
        if let [first, second, ..] = &flows[..] {
            context.monitor.warn(&format!(
                "the velocity in '/{first}' is read, but '/{second}' has one too: choose with --columns=u=PATH,v=PATH"
            ));
        }
        let requested = self.requested("x").and_then(|(_, place)| Some(self.variables[(*place)?].folder.clone()));
        if let Some(home) = flows.into_iter().chain(requested).next().or_else(|| holding(&POSITION).into_iter().next())
        {
            let shared = |folder: &str| folder.split('/').zip(home.split('/')).take_while(|(a, b)| a == b).count();
            folders.retain(|folder| *folder != home);
            folders.sort_by_key(|folder| (Reverse(shared(folder)), !home.starts_with(folder.as_str())));
            folders.insert(0, home);
        }
        folders
    }

    fn within<'a>(&'a self, folder: &'a str) -> impl Iterator<Item = (usize, &'a Variable)> {
        self.variables.iter().enumerate().filter(move |(_, it)| it.folder == folder && !it.is_spare)
    }

    /// The components of a vector that has an array for each. Two of them must vary, so that dx and dy are no vector.
    fn separate(&self, vector: &Vector, folder: &str) -> Option<Components> {
        let is_position = vector.family.names[0] == "x";
        let (places, columns): (Vec<usize>, Vec<Column>) = self
            .within(folder)
            .filter(|(_, it)| it.rank() > 0 || is_position)
            .map(|(place, it)| (place, it.column(Vec::new())))
            .unzip();
        let found = vector.family.find(&columns)?.map(|column| column.map(|column| places[column]));
        (found.iter().flatten().filter(|&&place| self.variables[place].rank() > 0).count() > 1).then_some(found)
    }

    /// An array that holds a whole vector, and its axis of components.
    fn whole(&self, vector: &Vector, folder: &str) -> Option<(usize, usize)> {
        let candidates: Vec<(usize, String)> = self.within(folder).map(|(place, it)| (place, it.key())).collect();
        let mut named = vector.wholes.split(' ').flat_map(|name| candidates.iter().filter(move |(_, key)| key == name));
        named.find_map(|&(place, _)| Some((place, self.axis_of_components(&self.variables[place])?)))
    }

    /// Of the axes of two or three, one that is not as long as time, suits the positions, and runs fastest.
    fn axis_of_components(&self, variable: &Variable) -> Option<usize> {
        let shape = variable.shape();
        let times = self.time.map(|time| self.variables[time].shape());
        let dimensions = self.position.iter().flatten().filter(|&&place| self.variables[place].rank() > 0).count();
        let is_named_otherwise = |axis: usize| {
            let name = variable.dimensions().map(|names| names[axis].to_lowercase());
            name.is_some_and(|name| ["x", "y", "z", "t", "time"].contains(&name.as_str()))
        };
        let axes = (0..shape.len()).filter(|&axis| shape.len() > 1 && shape[axis] <= 3 && !is_named_otherwise(axis));
        axes.max_by_key(|&axis| {
            let speed = if variable.model.is_column_major { shape.len() - axis } else { axis };
            (times != Some(vec![shape[axis]]), shape[axis] == dimensions, speed)
        })
    }

    /// A vector in the first folder that has one. An array of whole vectors is replaced by its components.
    fn find(&mut self, vector: &Vector, folders: &[String]) -> Components {
        let requested = vector.family.names.map(|name| self.requested(name).and_then(|(_, place)| *place));
        let mut found = [None; 3];
        for folder in folders {
            if let Some(separate) = self.separate(vector, folder) {
                found = separate;
                break;
            }
            if let Some((place, axis)) =
                self.whole(vector, folder).filter(|(place, _)| !requested.contains(&Some(*place)))
            {
                self.variables[place].is_spare = true;
                for index in 0..self.variables[place].shape()[axis] {
                    found[index] = Some(self.variables.len());
                    self.variables.push(self.variables[place].component(axis, index, vector.family.names[index]));
                }
                break;
            }
        }
        let is_free = |place: &usize| self.requests.iter().all(|(_, taken)| *taken != Some(*place));
        let chosen = [0, 1, 2].map(|c| requested[c].or(found[c].filter(is_free)));
        let displaced: Vec<usize> =
            found.into_iter().flatten().filter(|place| !chosen.contains(&Some(*place))).collect();
        displaced.into_iter().for_each(|place| self.variables[place].is_spare = true);
        chosen
    }

    /// A capital T is a time only as a list: otherwise it is a temperature or a period.
    fn find_time(&self, folders: &[String]) -> Option<usize> {
        let is_time = |variable: &Variable, key: &str| {
            let is_like_the_data = |other: &Variable| other.name != "T" && other.shape() == variable.shape();
            let is_list = || variable.rank() == 1 && !self.variables.iter().any(is_like_the_data);
            variable.key() == key && (variable.name != "T" || is_list())
        };
        let named = |folder: &String| {
            TIMES
                .iter()
                .chain(&FRAMES)
                .find_map(|key| self.within(folder).find(|(_, it)| is_time(it, key)).map(|(place, _)| place))
        };
        let is_near = |folder: &&String| folders[0].starts_with(folder.as_str()) || folder.matches('/').count() == 0;
        match self.requested("t").or(self.requested("frame")) {
            Some((_, place)) => *place,
            None => folders.iter().filter(is_near).find_map(named),
        }
    }

    /// The velocity; else what the user named, or a pressure; else the positions of tracks or of a wall; else a table.
    fn find_reference(&mut self, context: Context) -> Option<usize> {
        let x = self.position.into_iter().flatten().next();
        let requested: Vec<usize> = self.requests.iter().filter_map(|(_, place)| *place).collect();
        let found = match self.velocity.into_iter().flatten().next() {
            Some(velocity) => Some(velocity),
            None if !requested.is_empty() => self.largest(requested.into_iter().chain(x)),
            None => x.and_then(|x| self.pressure_beside(x).or(self.are_bare_points(x, context).then_some(x))),
        };
        if found.is_some() || context.options.columns.is_none() {
            return found;
        }
        let table = self.largest(0..self.variables.len())?;
        Some(if self.variables[table].rank() == 2 { self.split_table(table) } else { table })
    }

    fn largest(&self, places: impl Iterator<Item = usize>) -> Option<usize> {
        places.min_by_key(|&place| Reverse(self.variables[place].model.size()))
    }

    fn pressure_beside(&self, x: usize) -> Option<usize> {
        let is_pressure = |variable: &Variable| variable.rank() > 0 && ["p", "pressure"].contains(&&*variable.key());
        self.within(&self.variables[x].folder).find(|(_, it)| is_pressure(it)).map(|(place, _)| place)
    }

    /// Whether positions are the data, as of particles or a wall, and not the axes of some larger, unknown arrays.
    fn are_bare_points(&self, x: usize, context: Context) -> bool {
        let x = &self.variables[x];
        let beside = || self.within(&x.folder).map(|(_, variable)| variable);
        let columns: Vec<Column> = beside().map(|variable| variable.column(Vec::new())).collect();
        let are_particles = roles::track_id(&columns, true).is_some() || self.time.is_some() || x.is_numbered();
        let is_largest = beside().all(|it| it.rank() <= x.rank() + usize::from(it.shape().last() <= Some(&3)));
        is_largest && (are_particles || context.options.is_further_input)
    }

    /// Makes a matrix's columns the only variables, for the user to name in order or by number.
    fn split_table(&mut self, place: usize) -> usize {
        let table = self.variables[place].clone();
        let shape = table.shape();
        let axis = usize::from(shape[1] <= shape[0]);
        self.variables = (0..shape[axis].min(MOST_COLUMNS)).map(|index| table.component(axis, index, "")).collect();
        self.position = [None; 3];
        self.time = None;
        0
    }

    /// Gives a variable for each component of any other array that has a few numbers at each point.
    fn split_other_vectors(&mut self) {
        let reference = self.variables[self.reference].clone();
        for place in 0..self.variables.len() {
            let variable = self.variables[place].clone();
            if let Some((&width, shape)) = variable.shape().split_last()
                && shape == reference.shape()
                && width <= MOST_COMPONENTS
                && !variable.is_spare
                && variable.component.is_none()
            {
                let component = |index| variable.component(shape.len(), index, &format!("{}:{index}", variable.name));
                self.variables.extend((0..width).map(component));
            }
        }
    }
}
