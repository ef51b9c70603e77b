//! The coordinates along an outline that a Cp curve is drawn against.

use glam::DVec3;

use crate::data::{Array, CellKind, Dataset, names};

/// A body whose variance along itself is this many times that across has a chord of its own: an aspect ratio of about 2.
const SLENDER: f64 = 3.0;

/// Gives an outline `arc_length`, `x_over_c` and `side`. A surface gets none. `stream` and `up` lie in its plane.
pub(crate) fn add_outline_coordinates(wall: &mut Dataset, stream: DVec3, up: DVec3) {
    let points = wall.mesh.points().into_owned();
    let cells = wall.mesh.cells();
    let is_line = |kind: CellKind| [CellKind::LINE, CellKind::POLY_LINE].contains(&kind);
    if cells.iter().any(|(kind, _)| kind.0 > CellKind::POLY_LINE.0) || !cells.iter().any(|(kind, _)| is_line(kind)) {
        return;
    }
    let lines = cells.iter().filter(|cell| is_line(cell.0));
    let segments: Vec<[usize; 2]> =
        lines.flat_map(|(_, line)| line.windows(2).map(|ends| [ends[0], ends[1]])).collect();
    let (centre, chord) = centre_and_chord(&points, &segments, stream, up);
    let across = chord.dot(stream) * up - chord.dot(up) * stream;
    let reach = |sign: f64| points.iter().map(|point| sign * point.dot(chord)).fold(f64::NEG_INFINITY, f64::max);
    let [nose, tail] = [-reach(-1.0), reach(1.0)];
    let normals = wall.point_data.get(names::NORMAL).cloned();
    let side = |point: usize| {
        let facing = normals.as_ref().map_or(0.0, |normals| normals.values.as_vectors()[point].dot(across));
        // A face that looks along the chord is shared between the sides.
        if facing.abs() > 1e-6 { facing.signum() } else { (points[point] - centre).dot(across).signum() }
    };
    let shares = points.iter().map(|point| (point.dot(chord) - nose) / (tail - nose));
    wall.point_data.set(Array::scalars(names::ARC_LENGTH, arc_lengths(&points, &segments)));
    wall.point_data.set(Array::scalars(names::X_OVER_C, shares.collect()));
    wall.point_data.set(Array::scalars(names::SIDE, (0..points.len()).map(side).collect()));
}

/// The length walked up to each point, along each line in turn from one of its ends, or else from its first point.
fn arc_lengths(points: &[DVec3], segments: &[[usize; 2]]) -> Vec<f64> {
    let mut neighbours = vec![Vec::new(); points.len()];
    for &[a, b] in segments {
        neighbours[a].insert(0, b);
        neighbours[b].push(a);
    }
    let mut lengths = vec![f64::NAN; points.len()];
    let mut walked = 0.0;
    let in_order = || segments.iter().flatten().copied();
    for start in in_order().filter(|&point| neighbours[point].len() == 1).chain(in_order()) {
        let mut next = Some(start).filter(|&start| lengths[start].is_nan());
        while let Some(point) = next {
            lengths[point] = walked;
            next =
                neighbours[point].iter().copied().find(|&other| lengths[other].is_nan() && points[other].is_finite());
            walked += next.map_or(0.0, |next| points[next].distance(points[point]));
        }
    }
    lengths
}

/// The outline's centroid, and the direction of its chord: its long axis if it is slender, and else the stream's.
fn centre_and_chord(points: &[DVec3], segments: &[[usize; 2]], stream: DVec3, up: DVec3) -> (DVec3, DVec3) {
    let ends = || segments.iter().map(|ends| ends.map(|end| points[end])).filter(|[a, b]| (a + b).is_finite());
    let length: f64 = ends().map(|[a, b]| a.distance(b)).sum();
    let centre = ends().map(|[a, b]| a.midpoint(b) * a.distance(b)).sum::<DVec3>() / length;
    let moment = |first: DVec3, second: DVec3| -> f64 {
        let product = |place: DVec3| first.dot(place - centre) * second.dot(place - centre);
        ends().map(|[a, b]| a.distance(b) * (product(a) + 4.0 * product(a.midpoint(b)) + product(b))).sum()
    };
    let angle = 0.5 * (2.0 * moment(stream, up)).atan2(moment(stream, stream) - moment(up, up));
    let long = angle.cos() * stream + angle.sin() * up;
    let short = angle.cos() * up - angle.sin() * stream;
    (centre, if moment(long, long) > SLENDER * moment(short, short) { long } else { stream })
}
