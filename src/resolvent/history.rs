//! The loads, the surface values and the flow field over the probes' record.
//!
//! The flow is the mean and a few waves: `u(x, t) = U(x) + Σ Re(z(t)^k u_k(x))`, where the model gives the shapes `u_k`
//! and the probes give each tone's phasor `z`. Everything linear in the flow is found once for each wave, so a time
//! costs only a sum.

use std::sync::Arc;

use faer::c64;
use glam::DVec3;

use super::calibration::{Calibration, Fluctuation, Wave};
use super::grid::PRESSURE;
use super::measured::MeanFlow;
use super::model::{Model, Options};
use super::probes::Probes;
use super::traction::{Traction, traction};
use crate::data::{Array, Dataset, Lattice, Mesh, forget_pressure, names};
use crate::error::{Error, Result};
use crate::estimate::layer::Verdict;
use crate::geometry::{MovingWall, Wall, WallCondition};
use crate::loads::{self, Arrays, Loads, Probe, Sampler};
use crate::monitor::{Monitor, Silent};
use crate::numerics::interpolation::nearest;
use crate::pressure;
use crate::text::brief;

/// The pairs of components in a symmetric tensor, in VTK's order.
const TENSOR: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2)];

/// What a wave's two fields take at each node while they are made, in bytes.
const BYTES_A_NODE: f64 = 128.0;

/// A dataset some of whose arrays fluctuate. Each wave adds `Re(phasor) first + Im(phasor) second` to them.
struct Periodic {
    mean: Dataset,
    waves: Vec<[Dataset; 2]>,
}

impl Periodic {
    fn at(&self, phasors: &[c64], time: f64) -> Dataset {
        let mut data = Dataset { time: Some(time), ..self.mean.clone() };
        for array in self.mean.point_data.iter() {
            let mut sum: Option<Vec<f64>> = None;
            for (parts, phasor) in self.waves.iter().zip(phasors) {
                for (part, factor) in parts.iter().zip([phasor.re, phasor.im]) {
                    let Some(added) = part.point_data.get(&array.name) else { continue };
                    let sum = sum.get_or_insert_with(|| array.values.to_vec());
                    sum.iter_mut().zip(added.values.iter()).for_each(|(sum, value)| *sum += factor * value);
                }
            }
            sum.into_iter().for_each(|sum| data.point_data.set(Array::new(&array.name, array.components, sum)));
        }
        data
    }
}

/// How one wave goes in time.
struct Oscillation {
    /// Angular.
    frequency: f64,
    /// At each of the probes' times.
    phasors: Vec<c64>,
}

pub(crate) struct History {
    times: Vec<f64>,
    oscillations: Vec<Oscillation>,
    /// A row for each time.
    pub loads: Dataset,
    surface: Periodic,
    field: Periodic,
}

impl History {
    /// Moments are taken about `centre`.
    pub fn new(
        flow: &MeanFlow,
        options: &Options,
        probes: &Probes,
        calibration: &Calibration,
        centre: DVec3,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let model = Model::new(flow, options, monitor)?;
        let body = body(&model, flow, monitor)?;
        let fluctuation = Fluctuation::new(&model, probes, calibration, monitor)?;
        let oscillations = oscillations(&fluctuation);

        let waves = waves_on_input(&model, &fluctuation.waves, &flow.lattice, monitor)?;
        let steady = mean_field(&model, flow, &waves, body.as_ref().map(|(wall, _)| wall), monitor)?;
        let mut field = Periodic { mean: shared_by_instants(&flow.input, &steady)?, waves };
        model.record(&mut field.mean);
        fluctuation.record(&mut field.mean);
        verdict(flow).record(&mut field.mean);

        let (mut surface, mean_loads) = match &body {
            Some(body) => on_body(&model, &steady, &fluctuation.waves, body, centre, monitor)?,
            None => (Periodic { mean: Dataset::new(Mesh::cloud(Vec::new())), waves: Vec::new() }, Loads::UNKNOWN),
        };
        surface.mean.fields.extend(field.mean.fields.clone());

        let tractions: Vec<_> = fluctuation.waves.iter().map(|wave| traction(&model, &wave.state, centre)).collect();
        let mut loads = table_of_loads(&probes.times, mean_loads, &tractions, &oscillations);
        loads.fields = field.mean.fields.clone();
        Ok(Self { times: probes.times.clone(), oscillations, loads, surface, field })
    }

    /// The surface and the field at a time within the record, or at its start.
    pub fn at(&self, time: Option<f64>) -> Result<[Dataset; 2]> {
        let first = self.times[0];
        let last = self.times[self.times.len() - 1];
        let time = time.unwrap_or(first);
        let margin = 0.5 * (last - first) / self.times.len() as f64;
        if !(first - margin..=last + margin).contains(&time) {
            let [time, first, last] = [time, first, last].map(brief);
            return Err(Error::parameter(format!(
                "there is no flow at time {time}: the probes run from {first} to {last}"
            )));
        }
        let sample = nearest(&self.times, time);
        let phasor =
            |wave: &Oscillation| wave.phasors[sample] * c64::cis(-wave.frequency * (time - self.times[sample]));
        let phasors: Vec<c64> = self.oscillations.iter().map(phasor).collect();
        Ok([&self.surface, &self.field].map(|data| data.at(&phasors, time)))
    }
}

/// What the wall imposes on the mean flow, as that records it.
fn verdict(flow: &MeanFlow) -> Verdict {
    Verdict::known(None, &flow.input).unwrap_or(Verdict::Everywhere(WallCondition::NoSlip))
}

fn oscillations(fluctuation: &Fluctuation) -> Vec<Oscillation> {
    let oscillation = |wave: &Wave| {
        let tone = &fluctuation.tones[wave.tone];
        let phasors = tone.phasors.iter().map(|phasor| phasor.powi(wave.harmonic)).collect();
        Oscillation { frequency: f64::from(wave.harmonic) * tone.frequency, phasors }
    };
    fluctuation.waves.iter().map(oscillation).collect()
}

/// Each wave at the nodes of the input.
fn waves_on_input(
    model: &Model,
    waves: &[Wave],
    lattice: &Lattice,
    monitor: &dyn Monitor,
) -> Result<Vec<[Dataset; 2]>> {
    let bytes = BYTES_A_NODE * ((waves.len() + 2) * lattice.len()) as f64;
    monitor.check_memory(bytes, "the flow field", "lower harmonics, or crop the mean flow")?;
    Ok(waves.iter().map(|wave| parts(model, &wave.state, lattice)).collect())
}

/// The input with the mean's velocity and pressure, less what a later filter would take for true of each instant.
fn shared_by_instants(input: &Dataset, steady: &Dataset) -> Result<Dataset> {
    let mut data = input.clone();
    forget_pressure(&mut data);
    for quantity in [names::REYNOLDS_STRESS, names::ACCELERATION] {
        while let Some(stale) = data.find(quantity, None)? {
            data.point_data.remove(&stale.name);
            data.cell_data.remove(&stale.name);
        }
    }
    for name in [names::VELOCITY.name, names::PRESSURE.name] {
        steady.point_data.get(name).into_iter().for_each(|array| data.point_data.set(array.clone()));
    }
    Ok(data)
}

/// The mean loads and those of every wave, at each time.
fn table_of_loads(times: &[f64], mean: Loads, tractions: &[Traction], oscillations: &[Oscillation]) -> Dataset {
    let row = |(sample, &time): (usize, &f64)| {
        let mut loads = mean;
        for (traction, wave) in tractions.iter().zip(oscillations) {
            for (sum, load) in [(&mut loads.pressure, traction.pressure), (&mut loads.viscous, traction.viscous)] {
                sum.iter_mut().zip(load.at(wave.phasors[sample])).for_each(|(sum, part)| *sum += part);
            }
        }
        (time, loads)
    };
    loads::table(&times.iter().enumerate().map(row).collect::<Vec<_>>())
}

/// The wall and its own points, which are made from the nodes with no value where none was given.
fn body(model: &Model, flow: &MeanFlow, monitor: &dyn Monitor) -> Result<Option<(Arc<Wall>, Dataset)>> {
    if let Some(given) = &flow.wall {
        return Ok(Some(given.clone()));
    }
    let Some(shape) = model.data.staircase() else {
        monitor.warn("there is no body, so the loads are NaN: give wall, or NaN at the body's nodes");
        return Ok(None);
    };
    let places = flow.places();
    Ok(Some((MovingWall::from(shape.clone()).at(None, &places, monitor)?, shape)))
}

/// The velocity and pressure that a state gives at a phasor of 1, and of i.
fn parts(model: &Model, state: &[c64], lattice: &Lattice) -> [Dataset; 2] {
    let nodes = model.on_lattice(state, lattice);
    [c64::ONE, c64::I].map(|phasor| {
        let values = |of: std::ops::Range<usize>| -> Vec<f64> {
            nodes.iter().flat_map(|node| &node[of.clone()]).map(|value| (value * phasor).re).collect()
        };
        let mut data = Dataset::new(Mesh::from_lattice(lattice.clone()))
            .with(Array::new(names::VELOCITY.name, 3, values(0..PRESSURE)))
            .with(Array::scalars(names::PRESSURE.name, values(PRESSURE..PRESSURE + 1)));
        model.options.fluid.record(&mut data);
        data
    })
}

/// The mean flow with its pressure. What was not measured is the model's: the velocity in gaps, and the stresses.
fn mean_field(
    model: &Model,
    flow: &MeanFlow,
    waves: &[[Dataset; 2]],
    wall: Option<&Arc<Wall>>,
    monitor: &dyn Monitor,
) -> Result<Dataset> {
    let mut stress = vec![0.0; TENSOR.len() * flow.lattice.len()];
    for part in waves.as_flattened() {
        for (tensor, u) in stress.chunks_mut(TENSOR.len()).zip(part.require(names::VELOCITY, None)?.values.as_vectors())
        {
            tensor.iter_mut().zip(TENSOR).for_each(|(sum, (a, b))| *sum += 0.5 * u[a] * u[b]);
        }
    }
    let conditioned = model.on_lattice(&model.mean_state(), &flow.lattice);
    let filled = |(node, &given): (&[c64; 4], &DVec3)| {
        let own = DVec3::new(node[0].re, node[1].re, node[2].re);
        if given.is_finite() && own.is_finite() { given } else { own }
    };
    let velocity = conditioned.iter().zip(flow.velocity.as_vectors()).map(filled).collect();
    let measured = flow.stress.iter().flat_map(|array| array.values.iter());
    stress.iter_mut().zip(measured).filter(|(_, given)| given.is_finite()).for_each(|(own, given)| *own = *given);
    let mut mean = Dataset::new(flow.input.mesh.clone())
        .with(Array::vectors(names::VELOCITY.name, velocity))
        .with(Array::new(names::REYNOLDS_STRESS.name, TENSOR.len(), stress));
    verdict(flow).record(&mut mean);
    let mut solved = pressure::solve(&mean, wall, &pressure::Options::new(model.options.fluid), monitor)?;
    model.options.fluid.record(&mut solved);
    Ok(solved)
}

/// The pressure and shear at the wall's own points, and the mean loads.
fn on_body(
    model: &Model,
    steady: &Dataset,
    waves: &[Wave],
    (wall, shape): &(Arc<Wall>, Dataset),
    centre: DVec3,
    monitor: &dyn Monitor,
) -> Result<(Periodic, Loads)> {
    let options = loads::Options { centre, ..Default::default() };
    // Waves are added up afterwards, so theirs must be a fit that is linear in the field.
    let linear = loads::Options { method: loads::Method::Fit, ..options };
    let paint = |field: &Dataset, mut surface: Dataset, options: &loads::Options| -> Result<Dataset> {
        Probe::new(&field.mesh, &Arrays::of(field)?, Some(wall), options)?.paint(&mut surface, None, true, &Silent)?;
        Ok(surface)
    };
    let cells = model.cells_near_body()?;
    let mut painted = Vec::new();
    for wave in waves {
        monitor.check_cancelled()?;
        let [first, second] = parts(model, &wave.state, &cells).map(|part| {
            let mut values = paint(&part, Dataset::new(shape.mesh.clone()), &linear)?;
            values.point_data.remove("normal");
            Ok(values)
        });
        painted.push([first?, second?]);
    }
    let loads = Sampler::new(steady, wall, &options, monitor)?.loads(&Arrays::of(steady)?);
    Ok((Periodic { mean: paint(steady, shape.clone(), &options)?, waves: painted }, loads))
}
