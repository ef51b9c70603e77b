//! Bodies that are named in words, such as `circle:0,0,0.5` or `naca2412`, for users who have no wall file.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use glam::{DVec2, DVec3, dvec2};

use crate::data::{Buffer, CellKind, Cells, Dataset, Mesh, names};
use crate::error::{Error, Result, suggestion};

/// The points of an outline: one for each degree of a circle, which draws a smooth Cp.
const OUTLINE_POINTS: usize = 360;
/// A sphere's meridians. Its curved facets then keep the volume to 1e-5.
const MERIDIANS: usize = 64;

/// Each shape's name, and how it is written.
const FORMS: [(&str, &str); 8] = [
    ("mask", "mask, with no numbers"),
    ("circle", "circle:X,Y,RADIUS"),
    ("ellipse", "ellipse:X,Y,HALF_WIDTH,HALF_HEIGHT"),
    ("rectangle", "rectangle:X0,X1,Y0,Y1"),
    ("plate", "plate:X0,Y0,X1,Y1"),
    ("floor", "floor:Y or floor:Y,X0,X1"),
    ("sphere", "sphere:X,Y,Z,RADIUS"),
    ("naca", "naca and four digits, as in naca0012 or naca2412"),
];

/// A shape in metres. All but the sphere are outlines in the plane z = 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Body {
    Ellipse {
        centre: DVec2,
        radii: DVec2,
    },
    Rectangle {
        low: DVec2,
        high: DVec2,
    },
    Plate {
        from: DVec2,
        to: DVec2,
    },
    /// The outline of the data's own mask.
    Mask,
    /// A level line as long as the data.
    Floor {
        height: f64,
    },
    Sphere {
        centre: DVec3,
        radius: f64,
    },
    /// A four-digit section of unit chord, with its leading edge at the origin. All three are shares of the chord.
    Naca {
        camber: f64,
        camber_place: f64,
        thickness: f64,
    },
}

impl Body {
    /// Whether words are meant as a shape, even a mistyped one, and not as a file.
    pub fn is_named_by(words: &str) -> bool {
        let words = words.to_lowercase();
        let (name, numbers) = words.split_once(':').unwrap_or((&words, ""));
        let is_section = name.strip_prefix("naca").is_some_and(|rest| rest.bytes().all(|byte| byte.is_ascii_digit()));
        is_section || FORMS.iter().any(|form| form.0 == name) || numbers_in(numbers).is_some_and(|all| all.len() > 1)
    }

    pub fn parse(words: &str) -> Result<Self> {
        let lowered = words.trim().to_lowercase();
        let (name, numbers) = lowered.split_once(':').unwrap_or((&lowered, ""));
        let family = if name.starts_with("naca") { "naca" } else { name };
        let Some((_, form)) = FORMS.iter().find(|form| form.0 == family) else {
            let known = FORMS.map(|form| form.0);
            return Err(Error::parameter(format!(
                "there is no shape '{name}': choose among {}{}",
                known.join(", "),
                suggestion(name, known)
            )));
        };
        let body = match family {
            "mask" => numbers.is_empty().then_some(Self::Mask),
            "naca" => Self::naca(&lowered["naca".len()..]),
            _ => numbers_in(numbers).and_then(|numbers| Self::from_numbers(name, &numbers)),
        };
        body.ok_or_else(|| Error::parameter(format!("'{words}' is no shape with a size: write {form}")))
    }

    fn from_numbers(name: &str, numbers: &[f64]) -> Option<Self> {
        Some(match (name, numbers) {
            ("circle", &[x, y, radius]) if radius > 0.0 => {
                Self::Ellipse { centre: dvec2(x, y), radii: DVec2::splat(radius) }
            }
            ("ellipse", &[x, y, a, b]) if a.min(b) > 0.0 => Self::Ellipse { centre: dvec2(x, y), radii: dvec2(a, b) },
            ("rectangle", &[x0, x1, y0, y1]) if x0 < x1 && y0 < y1 => {
                Self::Rectangle { low: dvec2(x0, y0), high: dvec2(x1, y1) }
            }
            ("plate", &[x0, y0, x1, y1]) if [x0, y0] != [x1, y1] => {
                Self::Plate { from: dvec2(x0, y0), to: dvec2(x1, y1) }
            }
            ("floor", &[height]) => Self::Floor { height },
            ("floor", &[y, x0, x1]) if x0 != x1 => Self::Plate { from: dvec2(x0, y), to: dvec2(x1, y) },
            ("sphere", &[x, y, z, radius]) if radius > 0.0 => Self::Sphere { centre: DVec3::new(x, y, z), radius },
            _ => return None,
        })
    }

    fn naca(digits: &str) -> Option<Self> {
        let digits: Vec<f64> = digits.chars().map(|digit| digit.to_digit(10).map(f64::from)).collect::<Option<_>>()?;
        let [camber, place, tens, ones] = digits[..] else { return None };
        let thickness = 0.1 * tens + 0.01 * ones;
        let is_sound = thickness > 0.0 && (camber == 0.0 || place > 0.0);
        is_sound.then_some(Self::Naca { camber: 0.01 * camber, camber_place: 0.1 * place, thickness })
    }

    /// The shape as a wall's file would give it. One that follows from the data says so, and is a stand-in until then.
    pub fn surface(self) -> Dataset {
        let turns = || (0..OUTLINE_POINTS).map(|k| TAU * k as f64 / OUTLINE_POINTS as f64);
        match self {
            Self::Ellipse { centre, radii } => closed(turns().map(|angle| centre + radii * DVec2::from_angle(angle))),
            Self::Rectangle { low, high } => {
                let corners = [low, dvec2(high.x, low.y), high, dvec2(low.x, high.y), low];
                closed(corners.windows(2).flat_map(|side| steps(side[0], side[1], OUTLINE_POINTS / 4)))
            }
            Self::Plate { from, to } => {
                let points: Vec<DVec2> = steps(from, to, OUTLINE_POINTS).chain([to]).collect();
                outlines(&[points], 0.0)
            }
            Self::Floor { height } => {
                let mut floor = Self::Plate { from: dvec2(0.0, height), to: dvec2(1.0, height) }.surface();
                floor.set_text(names::WALL_FROM_DATA, "floor");
                floor
            }
            Self::Mask => {
                let mut mask = Dataset::new(Mesh::cloud(vec![DVec3::ZERO]));
                mask.set_text(names::WALL_FROM_DATA, "mask");
                mask
            }
            Self::Sphere { centre, radius } => sphere(centre, radius),
            Self::Naca { camber, camber_place, thickness } => {
                closed(turns().map(|angle| naca_point(angle, camber, camber_place, thickness)))
            }
        }
    }
}

fn numbers_in(text: &str) -> Option<Vec<f64>> {
    text.split(',').map(|word| word.trim().parse().ok().filter(|number: &f64| number.is_finite())).collect()
}

/// Even steps along a segment, short of its end.
fn steps(from: DVec2, to: DVec2, count: usize) -> impl Iterator<Item = DVec2> {
    (0..count).map(move |k| from + (to - from) * (k as f64 / count as f64))
}

/// The point of a section (Jacobs et al. 1933) at an angle that runs from the trailing edge over the upper side.
fn naca_point(angle: f64, camber: f64, camber_place: f64, thickness: f64) -> DVec2 {
    let x = 0.5 * (1.0 + angle.cos());
    // The last coefficient is the usual one that closes the trailing edge.
    let half_thickness =
        5.0 * thickness * (0.2969 * x.sqrt() + x * (-0.126 + x * (-0.3516 + x * (0.2843 - 0.1036 * x))));
    let reach = if x < camber_place { camber_place } else { 1.0 - camber_place };
    let from_crest = (x - camber_place) / reach;
    let mean_line = dvec2(x, camber * (1.0 - from_crest * from_crest));
    let normal = dvec2(2.0 * camber * from_crest / reach, 1.0).normalize();
    mean_line + normal * if angle <= PI { half_thickness } else { -half_thickness }
}

fn closed(points: impl Iterator<Item = DVec2>) -> Dataset {
    let mut points: Vec<DVec2> = points.collect();
    points.push(points[0]);
    outlines(&[points], 0.0)
}

/// Lines at a level of z. One that ends where it began is closed.
pub(super) fn outlines(lines: &[Vec<DVec2>], level: f64) -> Dataset {
    let mut points = Vec::new();
    let mut cells = Cells::default();
    for line in lines {
        let start = points.len();
        let is_closed = line.first() == line.last();
        points.extend(line[..line.len() - usize::from(is_closed)].iter().map(|point| point.extend(level)));
        cells.push(CellKind::POLY_LINE, (start..points.len()).chain(is_closed.then_some(start)));
    }
    Dataset::new(Mesh::Poly { points: Buffer::from_vectors(points), cells: Arc::new(cells) })
}

fn sphere(centre: DVec3, radius: f64) -> Dataset {
    let rings = MERIDIANS / 2 - 1;
    let step = TAU / MERIDIANS as f64;
    let on_ring = |node: usize| {
        let from_pole = step * (1 + node / MERIDIANS) as f64;
        (from_pole.sin() * DVec2::from_angle(step * (node % MERIDIANS) as f64)).extend(from_pole.cos())
    };
    let directions = (0..rings * MERIDIANS).map(on_ring).chain([DVec3::Z, DVec3::NEG_Z]);
    let north = rings * MERIDIANS;
    let node = |ring: usize, meridian: usize| ring * MERIDIANS + meridian % MERIDIANS;
    let mut cells = Cells::default();
    for k in 0..MERIDIANS {
        cells.push(CellKind::TRIANGLE, [north, node(0, k), node(0, k + 1)]);
        for ring in 1..rings {
            cells.push(CellKind::QUAD, [node(ring - 1, k), node(ring, k), node(ring, k + 1), node(ring - 1, k + 1)]);
        }
        cells.push(CellKind::TRIANGLE, [north + 1, node(rings - 1, k + 1), node(rings - 1, k)]);
    }
    let points = Buffer::from_vectors(directions.map(|direction| centre + radius * direction).collect());
    Dataset::new(Mesh::Poly { points, cells: Arc::new(cells) })
}
