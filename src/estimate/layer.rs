//! Whether the data resolve a wall's boundary layer, judged place by place.
//!
//! At stations along the wall, the sliding velocity `s` of the nearest samples is fitted over their height `y` twice:
//! by a line `c + a y` that is free at the wall, and by a parabola `a y + b y²` that sticks to it. The layer is resolved
//! if the line nearly vanishes at the wall of itself, or if the parabola fits clearly better. Elsewhere the layer is
//! thinner than the data can show, and the flow that they do show slips. Given the viscosity, a layer also counts as
//! resolved wherever it cannot be that thin.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::local_fit::{LocalFit, Observation};
use crate::data::{Dataset, Field, names};
use crate::geometry::{Wall, WallCondition, WallPoint, bounds_of, flat_axes};
use crate::monitor::Monitor;
use crate::numerics::neighbours::Neighbours;
use crate::text::percent;

/// Number field of a mixed verdict: each station's position, its normal, and 1 if the layer is resolved there.
const STATIONS: &str = "wall_stations";
const MIXED: &str = "mixed";
/// How far from the wall samples are looked for, in mean spacings: past the gap that a reflection leaves.
const BAND: f64 = 9.0;
/// The distance between stations, in mean spacings.
const STATION_SPACING: f64 = 2.0;
/// The samples of a station, in a plane and in a volume: about three layers.
const SAMPLES: [usize; 2] = [16, 40];
/// The stations whose evidence is added up, so that noise does not break the verdict into specks.
const POOLED: usize = 7;
/// Two places are on one face of the wall if the cosine between their normals passes this.
const SAME_FACE: f64 = 0.3;
/// A line through a laminar profile of three samples or more keeps less than this share of their speed at the wall.
const MOST_SLIP: f64 = 0.35;
/// The share of the line's squared misfit below which the parabola is clearly better.
const CLEARLY_BETTER: f64 = 0.7;
/// A layer that grows over 20 spacings is at least a spacing thick below this Reynolds number of a spacing.
const VISCOUS_SPACING: f64 = 20.0;

/// What a wall imposes on the fluid at each of its places.
#[derive(Clone)]
pub(crate) enum Verdict {
    Everywhere(WallCondition),
    Mixed(Arc<Stations>),
}

impl PartialEq for Verdict {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Everywhere(own), Self::Everywhere(other)) => own == other,
            (Self::Mixed(own), Self::Mixed(other)) => Arc::ptr_eq(own, other),
            _ => false,
        }
    }
}

pub(crate) struct Stations {
    all: Vec<Station>,
    tree: Neighbours,
}

#[derive(Clone, Copy)]
struct Station {
    position: DVec3,
    normal: DVec3,
    is_resolved: bool,
}

impl Verdict {
    /// What the user stated, or else what an earlier filter recorded on the data.
    pub fn known(stated: Option<WallCondition>, data: &Dataset) -> Option<Self> {
        match (stated.or(WallCondition::recorded(data)), data.fields.get(STATIONS)) {
            (Some(condition), _) => Some(Self::Everywhere(condition)),
            (None, Some(Field::Numbers(numbers))) => {
                let station = |row: &[f64]| Station {
                    position: DVec3::from_slice(row),
                    normal: DVec3::from_slice(&row[3..]),
                    is_resolved: row[6] != 0.0,
                };
                Some(Self::of_stations(numbers.chunks_exact(7).map(station).collect()))
            }
            _ => None,
        }
    }

    /// From velocities at any places. Those that are NaN or inside the wall are left out.
    /// `viscosity` is kinematic, or zero where it is not known.
    pub fn judge(wall: &Wall, places: &[DVec3], velocity: &[DVec3], viscosity: f64) -> Self {
        let Some(samples) = Samples::beside(wall, places, velocity) else {
            return Self::Everywhere(WallCondition::NoSlip);
        };
        let panels = wall.panels(STATION_SPACING * samples.spacing, samples.region).0;
        let (points, evidence): (Vec<WallPoint>, Vec<Evidence>) =
            panels.par_iter().filter_map(|panel| Some((panel.point, samples.evidence(&panel.point)?))).unzip();
        let tree = Neighbours::new(&points.iter().map(|point| point.position).collect::<Vec<_>>());
        let station = |point: &WallPoint| {
            let around = tree.nearest(point.position, POOLED).into_iter().map(|near| near.index);
            let on_face = around.filter(|&other| points[other].normal.dot(point.normal) > SAME_FACE);
            let pooled = on_face.map(|other| evidence[other]).fold(Evidence::default(), Evidence::and);
            Station {
                position: point.position,
                normal: point.normal,
                is_resolved: pooled.is_resolved(VISCOUS_SPACING * viscosity / samples.spacing),
            }
        };
        Self::of_stations(points.par_iter().map(station).collect())
    }

    fn of_stations(all: Vec<Station>) -> Self {
        match all.iter().filter(|station| station.is_resolved).count() {
            resolved if resolved == all.len() => Self::Everywhere(WallCondition::NoSlip),
            0 => Self::Everywhere(WallCondition::Slip),
            _ => {
                let tree = Neighbours::new(&all.iter().map(|station| station.position).collect::<Vec<_>>());
                Self::Mixed(Arc::new(Stations { all, tree }))
            }
        }
    }

    /// The condition at a point of the wall. Its normal tells the two faces of a thin part apart.
    pub fn at(&self, position: DVec3, normal: DVec3) -> WallCondition {
        let stations = match self {
            Self::Everywhere(condition) => return *condition,
            Self::Mixed(stations) => stations,
        };
        let nearest = stations.tree.nearest(position, 4);
        let mut around = nearest.iter().map(|near| &stations.all[near.index]);
        let station = around.clone().find(|station| station.normal.dot(normal) > SAME_FACE).or(around.next());
        if station.is_none_or(|station| station.is_resolved) { WallCondition::NoSlip } else { WallCondition::Slip }
    }

    /// Whether any part of the wall has this condition.
    pub fn has(&self, condition: WallCondition) -> bool {
        match self {
            Self::Everywhere(own) => *own == condition,
            Self::Mixed(_) => condition != WallCondition::None,
        }
    }

    /// Leaves the verdict in a result's field data, for the filters after it.
    pub fn record(&self, data: &mut Dataset) {
        match self {
            Self::Everywhere(condition) => {
                data.fields.remove(STATIONS);
                condition.record(data);
            }
            Self::Mixed(stations) => {
                let row = |station: &Station| {
                    let vectors = [station.position, station.normal].into_iter().flat_map(|vector| vector.to_array());
                    vectors.chain([f64::from(station.is_resolved)])
                };
                data.fields.insert(STATIONS.into(), Field::Numbers(stations.all.iter().flat_map(row).collect()));
                data.set_text(names::WALL_CONDITION, MIXED);
            }
        }
    }

    /// Sums up in words a verdict that was judged.
    pub fn report(&self, monitor: &dyn Monitor) {
        monitor.note(&match self {
            Self::Everywhere(WallCondition::NoSlip) => "the data resolve the boundary layer: the wall is no-slip".into(),
            Self::Everywhere(WallCondition::Slip) => "the boundary layer is too thin for the data: the flow slips".into(),
            Self::Everywhere(WallCondition::None) => return,
            Self::Mixed(stations) => {
                let resolved = stations.all.iter().filter(|station| station.is_resolved).count();
                let share = percent(resolved as f64 / stations.all.len() as f64);
                format!("the data resolve the boundary layer on {share} of the wall, which is no-slip; on the rest the flow slips")
            }
        });
    }
}

/// Sums of squares over a station's samples.
#[derive(Clone, Copy, Default)]
struct Evidence {
    count: usize,
    speed: f64,
    /// Of the line's speed at the wall.
    slip: f64,
    line_misfit: f64,
    parabola_misfit: f64,
}

impl Evidence {
    fn and(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            speed: self.speed + other.speed,
            slip: self.slip + other.slip,
            line_misfit: self.line_misfit + other.line_misfit,
            parabola_misfit: self.parabola_misfit + other.parabola_misfit,
        }
    }

    /// Viscosity alone keeps the layer thick up to `viscous_speed`.
    fn is_resolved(self, viscous_speed: f64) -> bool {
        self.speed < self.count as f64 * viscous_speed * viscous_speed
            || self.slip <= MOST_SLIP * MOST_SLIP * self.speed
            || self.parabola_misfit < CLEARLY_BETTER * self.line_misfit
    }
}

struct Sample {
    foot: WallPoint,
    sliding: DVec3,
}

/// The velocities near a wall.
struct Samples {
    all: Vec<Sample>,
    tree: Neighbours,
    /// The mean distance between all places.
    spacing: f64,
    /// The box in which the wall is judged.
    region: [DVec3; 2],
    count: usize,
}

impl Samples {
    fn beside(wall: &Wall, places: &[DVec3], velocity: &[DVec3]) -> Option<Self> {
        let [low, high] = bounds_of(places.iter().copied());
        let axes: Vec<usize> = (0..3).filter(|&axis| !flat_axes([low, high]).any(|flat| flat == axis)).collect();
        let volume: f64 = axes.iter().map(|&axis| (high - low)[axis]).product();
        let spacing = (volume / places.len() as f64).powf(1.0 / axes.len() as f64);
        let sample = |(&place, velocity): (&DVec3, &DVec3)| {
            let foot = wall.nearest_within(place, BAND * spacing)?;
            let sliding = (velocity - foot.velocity).reject_from_normalized(foot.normal);
            (foot.distance >= 0.0 && !foot.is_on_rim && sliding.is_finite())
                .then_some((place, Sample { foot, sliding }))
        };
        let (places, all): (Vec<DVec3>, Vec<Sample>) = places.par_iter().zip(velocity).filter_map(sample).unzip();
        (spacing.is_normal() && !all.is_empty()).then(|| Self {
            all,
            tree: Neighbours::new(&places),
            spacing,
            region: [low - BAND * spacing, high + BAND * spacing],
            count: SAMPLES[usize::from(axes.len() == 3)],
        })
    }

    /// None where too few samples lie over a point of the wall.
    fn evidence(&self, point: &WallPoint) -> Option<Evidence> {
        const LINE: [[usize; 3]; 4] = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]];
        const PARABOLA: [[usize; 3]; 4] = [[1, 0, 0], [2, 0, 0], [1, 1, 0], [1, 0, 1]];
        let nearest = self.tree.nearest(point.position, 2 * self.count);
        let samples = nearest.iter().map(|near| &self.all[near.index]);
        let samples: Vec<&Sample> =
            samples.filter(|it| it.foot.normal.dot(point.normal) > SAME_FACE).take(self.count).collect();
        let aside =
            samples.iter().map(|sample| sample.foot.position.distance(point.position)).fold(f64::INFINITY, f64::min);
        if samples.len() < 2 * LINE.len() || aside > STATION_SPACING * self.spacing {
            return None;
        }
        let reach = nearest.last()?.distance_squared.sqrt();
        let (first, second) = point.normal.any_orthonormal_pair();
        let observe = |sample: &&Sample| {
            let offset = sample.foot.position - point.position;
            Observation::value(DVec3::new(sample.foot.distance, offset.dot(first), offset.dot(second)) / reach, 1.0)
        };
        let observations: Vec<Observation> = samples.iter().map(observe).collect();
        let sliding: Vec<DVec3> = samples.iter().map(|sample| sample.sliding).collect();
        let [line, parabola] =
            [LINE, PARABOLA].map(|terms| LocalFit::new(&terms, [0.0, 1e-6, 1e-6, 0.0], &observations));
        let shear: DVec3 = line.influence(1).iter().zip(&sliding).map(|(weight, sliding)| weight * sliding).sum();
        let misses = line.residuals(&sliding);
        let at_wall = (0..sliding.len()).map(|n| sliding[n] - misses[n] - shear * observations[n].at.x);
        Some(Evidence {
            count: samples.len(),
            speed: sum_of_squares(sliding.iter().copied()),
            slip: sum_of_squares(at_wall),
            line_misfit: sum_of_squares(misses.iter().copied()),
            parabola_misfit: sum_of_squares(parabola.residuals(&sliding)),
        })
    }
}

fn sum_of_squares(vectors: impl IntoIterator<Item = DVec3>) -> f64 {
    vectors.into_iter().map(DVec3::length_squared).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Lattice, Mesh};
    use crate::geometry::shapes::{outline, still};
    use crate::numerics::random_values;

    #[test]
    fn a_growing_layer_is_resolved_once_it_is_some_spacings_thick_and_the_verdict_is_recorded() {
        let lattice = Lattice::uniform([200, 20, 1], [0.0, 0.4, 0.0], [1.0; 3]).unwrap();
        let places = Mesh::Image(lattice).points().into_owned();
        let wall = still(outline(&[[-9.0, 0.0], [209.0, 0.0]]), &places);
        let noisy =
            |(place, noise): (&DVec3, f64)| DVec3::X * ((place.y / (0.02 * place.x + 0.01)).tanh() + 0.02 * noise);
        let velocity: Vec<DVec3> = places.iter().zip(random_values(places.len(), 1)).map(noisy).collect();
        let mut data = Dataset::table([]);
        Verdict::judge(&wall, &places, &velocity, 0.0).record(&mut data);
        let verdict = Verdict::known(None, &data).unwrap();
        assert!((0..15).all(|x| verdict.at(f64::from(x) * DVec3::X, DVec3::Y) == WallCondition::Slip));
        assert!((75..200).all(|x| verdict.at(f64::from(x) * DVec3::X, DVec3::Y) == WallCondition::NoSlip));
    }
}
