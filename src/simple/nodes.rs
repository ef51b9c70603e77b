//! The nodes that are solved for, numbered in a row, with what lies beside each and the differences that it allows.

use glam::DVec3;

use crate::estimate::blur::blurred;
use crate::estimate::layer::Verdict;
use crate::fluid::{FluidGrid, Linear, Regions};
use crate::geometry::WallCondition;
use crate::numerics::polynomial::fit_weights;

/// A wall nearer than this share of a step would make a difference quotient amplify the node's error over threefold.
const SHORTEST_ARM: f64 = 0.3;

/// What lies next to a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Link {
    /// Nothing known: the edge of the measurement.
    Open,
    Node(u32),
    /// An index into the contacts.
    Wall(u32),
}

impl Link {
    pub fn to(node: usize) -> Self {
        Self::Node(node as u32)
    }

    pub fn node(self) -> Option<usize> {
        if let Self::Node(node) = self { Some(node as usize) } else { None }
    }
}

/// Where a grid line meets a wall that imposes something.
pub(super) struct Contact {
    /// How far the wall is, in steps of the lattice.
    pub share: f64,
    pub normal: DVec3,
    pub velocity: DVec3,
    pub is_no_slip: bool,
}

/// Values at up to three places, each with its weight. Open places count for nothing.
pub(super) type Terms = [(Link, f64); 3];

/// The parabola through a node and the two nearest places along an axis that have a velocity.
#[derive(Clone, Copy)]
pub(super) struct Parabola {
    pub slope: Terms,
    pub bend: Terms,
    pub is_centred: bool,
}

/// The units that make the problem's numbers about one.
#[derive(Clone, Copy)]
pub(super) struct Units {
    pub length: f64,
    pub speed: f64,
}

pub(super) struct Nodes {
    /// In the input's units. All else is in the problem's.
    pub grid: FluidGrid,
    pub verdict: Verdict,
    pub axes: Vec<usize>,
    /// The lattice's number of each node.
    pub in_lattice: Vec<usize>,
    /// By node, axis and side.
    pub links: Vec<[[Link; 2]; 3]>,
    contacts: Vec<Contact>,
    /// Each node's index along each axis.
    pub indices: Vec<[u32; 3]>,
    /// By axis: the step before each index, and that after the last.
    steps: [Vec<f64>; 3],
    /// The side of a square or cube as large as each node's cell.
    pub cells: Vec<f64>,
}

impl Nodes {
    /// Takes a grid's nodes, but for those with no neighbour along some axis and for regions with no measurement.
    pub fn new(mut grid: FluidGrid, verdict: &Verdict, is_measured: &[bool], units: Units) -> Self {
        loop {
            let nodes = Self::numbering(grid, verdict, units);
            let regions = nodes.regions();
            let vectors = regions.sums(nodes.in_lattice.iter().map(|&node| f64::from(is_measured[node])));
            let is_kept = |node: usize| vectors[regions.labels[node]] > 0.0 && nodes.is_differentiable(node);
            if (0..nodes.len()).all(is_kept) {
                return nodes;
            }
            grid = nodes.grid.choosing(&nodes.scatter((0..nodes.len()).map(is_kept), false));
        }
    }

    fn numbering(grid: FluidGrid, verdict: &Verdict, units: Units) -> Self {
        let lattice = grid.lattice();
        let axes = lattice.active_axes();
        let in_lattice: Vec<usize> = (0..lattice.len()).filter(|&node| grid.is_fluid()[node]).collect();
        let mut link_to = vec![Link::Open; lattice.len()];
        in_lattice.iter().enumerate().for_each(|(number, &node)| link_to[node] = Link::to(number));
        let mut contacts = Vec::new();
        let mut links = vec![[[Link::Open; 2]; 3]; in_lattice.len()];
        for (links, &node) in links.iter_mut().zip(&in_lattice) {
            for (axis, side) in axes.iter().flat_map(|&axis| [(axis, 0), (axis, 1)]) {
                if let Some(other) = grid.neighbour(node, axis, side) {
                    links[axis][side] = link_to[other];
                } else if let Some(wall) = grid.crossing(node, axis, side).filter(|_| !verdict.has(WallCondition::None))
                {
                    links[axis][side] = Link::Wall(contacts.len() as u32);
                    contacts.push(Contact {
                        share: wall.share,
                        normal: wall.normal,
                        velocity: wall.velocity / units.speed,
                        is_no_slip: verdict.at(wall.position, wall.normal) == WallCondition::NoSlip,
                    });
                }
            }
        }
        let steps = lattice.axes().each_ref().map(|places| {
            let inner: Vec<f64> = places.windows(2).map(|pair| (pair[1] - pair[0]) / units.length).collect();
            inner.first().into_iter().chain(&inner).chain(inner.last()).copied().collect()
        });
        let indices = in_lattice.iter().map(|&node| lattice.indices(node).map(|index| index as u32)).collect();
        let verdict = verdict.clone();
        let mut nodes = Self { grid, verdict, axes, in_lattice, links, contacts, indices, steps, cells: Vec::new() };
        nodes.cells = (0..nodes.len()).map(|node| nodes.volume(node).powf(1.0 / nodes.axes.len() as f64)).collect();
        nodes
    }

    fn is_differentiable(&self, node: usize) -> bool {
        let has_arm = |&axis: &usize| self.links[node][axis].iter().any(|&link| self.is_arm(link));
        self.axes.iter().all(has_arm) && self.neighbours(node).next().is_some()
    }

    /// Whether differences may reach to this place.
    #[inline(always)]
    pub fn is_arm(&self, link: Link) -> bool {
        link.node().is_some() || self.contact(link).is_some_and(|wall| wall.is_no_slip && wall.share >= SHORTEST_ARM)
    }

    /// The places that differences may reach on walking from a node to one side, with their signed distances.
    pub fn walk(&self, node: usize, axis: usize, side: usize) -> impl Iterator<Item = (Link, f64)> {
        let next = move |&(link, offset): &(Link, f64)| {
            let from = link.node()?;
            let to = self.links[from][axis][side];
            let length = self.distance(from, axis, side);
            self.is_arm(to).then_some((to, if side == 0 { offset - length } else { offset + length }))
        };
        std::iter::successors(Some((Link::to(node), 0.0)), next).skip(1)
    }

    #[inline(always)]
    pub fn parabola(&self, node: usize, axis: usize) -> Parabola {
        let [before, after] = self.links[node][axis];
        if !(self.is_arm(before) && self.is_arm(after)) {
            return self.one_sided_parabola(node, axis);
        }
        let [back, forth] = [0, 1].map(|side| self.distance(node, axis, side));
        let scale = 1.0 / (back * forth * (back + forth));
        let terms = |first: f64, last: f64| [(before, first), (Link::to(node), -first - last), (after, last)];
        Parabola {
            slope: terms(-forth * forth * scale, back * back * scale),
            bend: terms(2.0 * forth * scale, 2.0 * back * scale),
            is_centred: true,
        }
    }

    fn one_sided_parabola(&self, node: usize, axis: usize) -> Parabola {
        let arms = (0..2).flat_map(|side| self.walk(node, axis, side).take(2));
        let [_, slope, bend] = polynomial_terms(&arms.chain([(Link::to(node), 0.0)]).collect::<Vec<_>>());
        Parabola { slope, bend, is_centred: false }
    }

    pub fn len(&self) -> usize {
        self.in_lattice.len()
    }

    pub fn is_plane(&self) -> bool {
        self.axes.len() == 2
    }

    pub fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> {
        self.links[node].as_flattened().iter().filter_map(|link| link.node())
    }

    /// Each pair of neighbours once, the lower first, with its axis.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, usize)> + Clone {
        let from =
            move |node: usize| (0..3).filter_map(move |axis| Some((node, self.links[node][axis][1].node()?, axis)));
        (0..self.len()).flat_map(from)
    }

    pub fn regions(&self) -> Regions {
        Regions::linking(self.len(), self.edges().map(|(low, high, _)| (low, high)))
    }

    #[inline(always)]
    fn step(&self, node: usize, axis: usize, side: usize) -> f64 {
        self.steps[axis][self.indices[node][axis] as usize + side]
    }

    /// The distance to the next node, or to the wall before it.
    #[inline(always)]
    pub fn distance(&self, node: usize, axis: usize, side: usize) -> f64 {
        self.contact(self.links[node][axis][side]).map_or(1.0, |wall| wall.share) * self.step(node, axis, side)
    }

    /// The width of a node's cell, whatever walls cut it.
    #[inline(always)]
    pub fn width(&self, node: usize, axis: usize) -> f64 {
        0.5 * (self.step(node, axis, 0) + self.step(node, axis, 1))
    }

    pub fn volume(&self, node: usize) -> f64 {
        self.axes.iter().map(|&axis| self.width(node, axis)).product()
    }

    /// Whether nothing is known on some side of a node.
    pub fn is_on_border(&self, node: usize) -> bool {
        self.axes.iter().any(|&axis| self.links[node][axis].contains(&Link::Open))
    }

    #[inline(always)]
    pub fn contact(&self, link: Link) -> Option<&Contact> {
        if let Link::Wall(index) = link { Some(&self.contacts[index as usize]) } else { None }
    }

    /// A weighted sum of the velocities of nodes and walls.
    #[inline(always)]
    pub fn sum(&self, terms: &[(Link, f64)], velocity: &[DVec3]) -> DVec3 {
        terms.iter().map(|&(link, weight)| weight * self.velocity_at(link, velocity)).sum()
    }

    #[inline(always)]
    pub fn velocity_at<'a>(&'a self, link: Link, velocity: &'a [DVec3]) -> &'a DVec3 {
        match link {
            Link::Open => &DVec3::ZERO,
            Link::Node(node) => &velocity[node as usize],
            Link::Wall(index) => &self.contacts[index as usize].velocity,
        }
    }

    /// A vector without the component normal to a plane.
    pub fn in_plane(&self, vector: DVec3) -> DVec3 {
        self.axes.iter().map(|&axis| DVec3::AXES[axis] * vector[axis]).sum()
    }

    /// The first `layers` layers of nodes along the chosen parts of the wall.
    pub fn near_wall(&self, layers: usize, is_chosen: impl Fn(&Contact) -> bool) -> Vec<bool> {
        let touches =
            |links: &[[Link; 2]; 3]| links.as_flattened().iter().filter_map(|&link| self.contact(link)).any(&is_chosen);
        self.grown(self.links.iter().map(touches).collect(), layers - 1, |_| true)
    }

    /// A set of nodes with more layers around it, of those that `may_join`.
    pub fn grown(&self, set: Vec<bool>, layers: usize, may_join: impl Fn(usize) -> bool) -> Vec<bool> {
        (0..layers).fold(set, |set, _| {
            let joins = |node: usize| may_join(node) && self.neighbours(node).any(|other| set[other]);
            (0..self.len()).map(|node| set[node] || joins(node)).collect()
        })
    }

    /// Local means, over about `width` nodes to each side.
    pub fn blurred<T: Linear>(&self, values: impl IntoIterator<Item = T>, width: f64) -> Vec<T> {
        self.gather(&blurred(&self.grid, self.scatter(values, T::default()), width))
    }

    /// The values of these nodes, from those of the whole lattice.
    pub fn gather<T: Copy>(&self, values: &[T]) -> Vec<T> {
        self.in_lattice.iter().map(|&node| values[node]).collect()
    }

    /// Values on the whole lattice, with `blank` at its other nodes.
    pub fn scatter<T: Copy>(&self, values: impl IntoIterator<Item = T>, blank: T) -> Vec<T> {
        let mut all = vec![blank; self.grid.lattice().len()];
        self.in_lattice.iter().zip(values).for_each(|(&node, value)| all[node] = value);
        all
    }
}

/// The value and the first and second derivative at offset zero of the polynomial through up to three places.
pub(super) fn polynomial_terms(places: &[(Link, f64)]) -> [Terms; 3] {
    let offsets: Vec<f64> = places.iter().map(|place| place.1).collect();
    let terms =
        |weights: Vec<f64>| [0, 1, 2].map(|n| places.get(n).map_or((Link::Open, 0.0), |place| (place.0, weights[n])));
    fit_weights(&offsets, 2).map(terms)
}
