//! What the frames of a series share, kept from one to the next while it still applies.

use std::sync::{Arc, OnceLock};

use glam::DVec3;

use super::domain::{self, Domain};
use super::fit::Fit;
use super::wall::NearWall;
use super::weights::nearness;
use crate::data::Mesh;
use crate::error::Result;
use crate::estimate::layer::Verdict;
use crate::geometry::Wall;
use crate::keeping::{Memo, kept};
use crate::numerics::vector::picked;

/// A wall, placed in a mesh.
pub(super) struct PlacedWall {
    mesh: Mesh,
    pub wall: Arc<Wall>,
    pub verdict: Verdict,
    pub near: NearWall,
}

/// The points of a mesh that have data, wall or no wall.
pub(super) struct Places {
    mesh: Mesh,
    has_value: Vec<bool>,
    pub points: Vec<DVec3>,
}

/// The part of a mesh that has data.
pub(super) struct Region {
    mesh: Mesh,
    wall: Option<Arc<Wall>>,
    pub has_value: Vec<bool>,
    pub domain: Arc<dyn Domain>,
    plain_fit: OnceLock<Fit>,
    nearness: OnceLock<Vec<f64>>,
}

impl Region {
    /// The fit with all edges trusted alike and no fixed node.
    pub fn plain_fit(&self) -> &Fit {
        kept(&self.plain_fit, || Fit::new(self.domain.clone(), None, Vec::new()))
    }

    /// How near each node is to a wall or a hole.
    pub fn nearness(&self, heights: &[(usize, f64)]) -> &[f64] {
        kept::<Vec<f64>>(&self.nearness, || nearness(&*self.domain, heights))
    }
}

#[derive(Default)]
pub(super) struct Reuse {
    places: Memo<Places>,
    wall: Memo<PlacedWall>,
    /// The nodes with data, and those of them that have a gradient.
    regions: [Memo<Region>; 2],
}

impl Reuse {
    pub fn places(&self, mesh: &Mesh, has_value: &[bool]) -> Result<Arc<Places>> {
        self.places.get_or_make(
            |last| last.has_value == has_value && last.mesh.is_same_as(mesh),
            || {
                let points = picked(mesh.points().into_owned(), has_value);
                Ok(Places { mesh: mesh.clone(), has_value: has_value.to_vec(), points })
            },
        )
    }

    pub fn wall(&self, mesh: &Mesh, wall: &Arc<Wall>, verdict: &Verdict) -> Result<Arc<PlacedWall>> {
        self.wall.get_or_make(
            |last| Arc::ptr_eq(&last.wall, wall) && last.verdict == *verdict && last.mesh.is_same_as(mesh),
            || {
                Ok(PlacedWall {
                    mesh: mesh.clone(),
                    wall: wall.clone(),
                    verdict: verdict.clone(),
                    near: NearWall::new(mesh, wall, verdict),
                })
            },
        )
    }

    pub fn region(
        &self,
        stage: usize,
        mesh: &Mesh,
        has_value: &[bool],
        placed: Option<&PlacedWall>,
        uses_metric: bool,
    ) -> Result<Arc<Region>> {
        let wall = placed.map(|placed| &placed.wall);
        self.regions[stage].get_or_make(
            |last| {
                last.wall.as_ref().map(Arc::as_ptr) == wall.map(Arc::as_ptr)
                    && last.has_value == has_value
                    && last.mesh.is_same_as(mesh)
            },
            || {
                let cuts = placed.and_then(|placed| placed.near.cuts.clone());
                Ok(Region {
                    domain: domain::of_mesh(mesh, has_value, wall.map(|wall| &**wall), cuts, uses_metric)?,
                    mesh: mesh.clone(),
                    wall: wall.cloned(),
                    has_value: has_value.to_vec(),
                    plain_fit: OnceLock::new(),
                    nearness: OnceLock::new(),
                })
            },
        )
    }
}
